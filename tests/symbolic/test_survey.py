"""The table in docs/survey.md is the one that derivations/survey.py prints."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SURVEY = runpy.run_path(str(ROOT / "derivations" / "survey.py"))
PAGE = (ROOT / "docs" / "survey.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(("weight", "dim"), [("wendland_c2", 3), ("matern52", 2)])
def test_a_row(weight, dim):
    assert SURVEY["row"](weight, dim) in PAGE.splitlines()


@pytest.mark.slow
def test_the_whole_table():
    assert "\n".join(SURVEY["table"]()) in PAGE
