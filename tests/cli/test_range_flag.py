"""`gensym verify --range`."""

import json


def test_text(run):
    status, out, _ = run("verify", "(1-r)_+^a", "--dim", 3, "--range", "a")
    assert status == 0
    assert "proved     a ≥ 2" in out and "disproved  0 < a < 2" in out and "Askey" in out


def test_json(run):
    found = json.loads(run("verify", "(1 - a r^2) exp(-r^2)", "--dim=3", "--range=a", "--json").out)
    (proved,), (disproved,) = found["proved"], found["disproved"]
    assert (proved["low"], proved["high_expr"], proved["has_high"]) == (0, "2/3", True)
    assert (disproved["low"], disproved["high"], disproved["has_low"]) == (2 / 3, None, False)


def test_dimensions(run):
    found = json.loads(run("verify", "wendland_c2", "--dim", 2, "--range", "dim", "--json").out)
    ends = [(part["low"], part["high"]) for part in found["proved"] + found["disproved"]]
    assert ends == [(1, 3), (4, None)]


def test_nothing_decided_gives_the_status_of_undecided(run):
    status, out, _ = run("verify", "(1 - a r^2) exp(-r^2)", "--dim", "s", "--range", "a")
    assert status == 3 and "may depend on s" in " ".join(out.split())


def test_bad_input(run):
    status, _, err = run("verify", "exp(-r^a)", "--dim", 2, "--range", "b")
    assert status == 2 and "'a' or 'dim'" in err
    status, _, err = run("verify", "exp(-r^a)", "--dim", 2, "--range", "a", "--plot", "k.png")
    assert status == 2 and "--plot" in err
