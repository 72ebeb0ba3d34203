"""Kernels with no closed transform or no usual theorem, from a table outside the project."""

import csv

import pytest

import gensym

# The table says "no". But in 3-D its transform is a positive multiple of t·cosh(t/2) − sinh(t/2).
MISLABELLED = ("exp(-r^2)*cos(1*r)", "2")


@pytest.mark.slow
def test_three_quarters_are_decided_and_none_against_its_theorem(shared_data):
    with (shared_data.parent / "open-kernels.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    decided = 0
    for row in rows:
        formula, dim = row["formula"], int(row["dim"])
        if row["order"]:
            k = gensym.derive(formula, dim, int(row["order"]), method=row["method"])
        else:
            k = gensym.Kernel(formula, dim)
        status = gensym.verify(k).spd.status
        truth = "yes" if (formula, row["dim"]) == MISLABELLED else row["definite"]
        assert (status, truth) not in (("proved", "no"), ("disproved", "yes")), formula
        decided += status != "undecided"
    assert decided >= 0.75 * len(rows)
