"""`derive`, `verify` and `demo`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import gensym


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_derive_reads_as_a_report(run):
    status, out, err = run("derive", "exp(-r^2)", "--dim", 2, "--order", 4)
    assert (status, err) == (0, "")
    assert out.startswith("Ψ(r) = (2 - r**2)*exp(-r**2)/pi\n")
    for line in ["∫ Ψ dx = 1\n", "∫ r² Ψ dx = 0\n", "∫ r⁴ Ψ dx = -2\n", "in 2-D: proved\n"]:
        assert line in out


def test_json_holds_the_kernel_and_the_verdict(run):
    result = run("derive", "exp(-a r^2)", "--param", "a=1", "--dim", 1, "--json", "--emit", "out")
    found = strict(result.out)
    assert gensym.Kernel(found["expr"], 1) == gensym.derive("gaussian", 1)
    assert (found["mass"], found["order"], found["support"]) == (1, 2, None)
    assert found["saturation"]["1"] == pytest.approx(1.03446e-4, rel=1e-5)
    assert found["spd"]["status"] == "proved"
    assert Path(found["module"]).is_file()


def test_a_symbolic_dimension_has_a_formula_but_no_verdict(run):
    status, out, err = run("derive", "gaussian", "--dim", "s", "--order", 4, "--latex")
    assert status == 0 and len(out.splitlines()) == 1 and r"\pi" in out
    assert "No verdict without a number for s" in err


@pytest.mark.ci
def test_a_computed_value_is_not_shown_as_exact(run):
    out = run("derive", "exp(-r-sqrt(r))", "--dim", 1, "--timeout", 1).out
    assert out.startswith("Ψ(r) ≈") and "dx =" not in out


def test_an_order_that_falls_short_is_pointed_out(run):
    assert "order is 3, not 4" in run("derive", "generalized_imq", "--dim", 1, "--order", 4).err


def test_no_time_means_undecided(run):
    # This verdict takes about a second. A quick one can be found before the limit can break in.
    assert run("verify", "(1-r)_+^2.41", "--dim", 4, "--timeout", 1e-3).status == 3


def test_verdicts_are_exit_statuses(run):
    assert run("verify", "wendland_c2", "--dim", 3).status == 0
    status, out, _ = run("verify", "1-r^2", "--support", 1, "--dim", 1, "--json")
    t = strict(out)["spd"]["frequency"]
    assert status == 1 and np.sin(t) - t * np.cos(t) < 0
    assert run("derive", "1-r^2", "--support", 1, "--dim", 1).status == 0


def test_a_growing_kernel_with_a_leading_minus(run):
    result = run("verify", "-sqrt(1+r^2)", "--dim", 2, "--json", "--plot", "k.svg")
    found = strict(result.out)
    assert (result.status, found["mass"], found["spd"]["conditional_order"]) == (1, None, 1)
    assert "no ordinary" in Path("k.svg").read_text()


def test_a_plot_marks_the_negative_frequency(run):
    run("verify", "epanechnikov", "--dim", 1, "--plot", "k.svg")
    assert "negative at t" in Path("k.svg").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["exp(-r^2", "--dim", 2], ""),
        (["[/red]", "--dim", 2], ""),
        (["gaussian", "--dim", 2, "--order", 3], "order"),
        (["gaussian", "--dim", 2.5], "--dim"),
        (["(1+r^2)^-2", "--dim", 2, "--order", 4], "moment"),
        (["(1-r)^4 (4r+1)", "--dim", 2], "--support 1"),
        (["exp(-a r)", "--dim", 2, "--emit", "out"], "--param a="),
        (["gaussian", "--dim", 2, "--name", "k"], "--emit"),
        (["gaussian", "--dim", 2, "--plot", "absent/k.png"], "no folder"),
    ],
)
def test_bad_input_gets_one_line(run, words, cause):
    status, out, err = run("derive", *words)
    assert (status, out) == (2, "")
    assert err.startswith("error: ") and cause in err and "Traceback" not in err


def test_demo(run):
    status, out, _ = run("demo")
    assert status == 0 and "proved" in out
    # The heights' own standard deviation is 162 m.
    assert 1 < float(re.search(r"points: (\S+) m", out)[1]) < 25
    assert imread("terrain/terrain.png").shape[1] > 1000
    assert "def kernel_sum" in Path("terrain/terrain_kernel.py").read_text("utf-8")
    assert 300 < gensym.load("terrain/terrain.gensym").predict([[15, 15]])[0] < 1000


def test_operators_apply_in_order_and_are_emitted(run):
    status, out, _ = run(
        "derive", "gaussian", "--dim", 3, "--potential", "--emit", "out", "--name", "u"
    )
    assert status == 0 and out.startswith("Ψ(r) = erf(r)/(4*pi*r)\n")
    assert "the potential of this kernel in 3-D" in out and "erf" in Path("out/u.py").read_text()
    found = strict(
        run("derive", "gaussian", "--dim", 3, "--projection", "--laplacian", "--json").out
    )
    assert gensym.Kernel(found["expr"], found["dim"])(0.0) == pytest.approx(-4 / np.pi)
    status, out, _ = run("verify", "1/(1+exp(r^2))", "--dim", 3, "--potential")
    assert status == 3 and out.startswith("Ψ(r) ≈ a table of")
    status, _, err = run("derive", "epanechnikov", "--dim", 2, "--laplacian")
    assert status == 2 and "kink at r = 1" in err
