import pytest
import sympy as sp

from gensym.symbolic.formula.reading import read
from gensym.symbolic.moments.derivation import derive
from gensym.symbolic.recurrence.differential_equations import (
    holds,
    linear_system,
    polynomial_system,
    y,
)
from gensym.symbolic.recurrence.relations import derive_recurrence

a, b, x, e = map(sp.IndexedBase, "abxe")
alpha, ell, alpha_ell, s = *sp.symbols("alpha ell alpha_ell"), sp.Symbol("s", positive=True)


def hermite(c):
    """The left side of Examples 2 and 3 in Fasshauer (2003), §7."""
    lower = 2 / alpha_ell * x[ell] * c[alpha - e[ell]] + 2 / alpha_ell * c[alpha - 2 * e[ell]]
    return c[alpha] + lower


def test_example_2():
    assert derive_recurrence(read("exp(-r**2)", 2)).equations == (sp.Eq(hermite(a), 0),)


@pytest.mark.parametrize("dim", [1, 2, 3, s])
def test_example_3(dim):
    (piece,) = derive_recurrence(read(f"(({dim} + 2)/2 - r**2) exp(-r**2)", dim)).pieces
    assert piece.equations == (sp.Eq(hermite(a), b[alpha]), sp.Eq(hermite(b), 0))
    assert piece.sequences[b] == sp.exp(-y)


def test_example_3_holds_for_true_derivatives():
    u, v = point = sp.symbols("u v")
    gaussian = sp.exp(-(u**2) - v**2)

    def c(f, i, j):
        return f.diff(u, i, v, j) / sp.factorial(i) / sp.factorial(j) if i >= 0 else 0

    psi = (2 - u**2 - v**2) * gaussian
    for i, j in [(1, 0), (2, 1), (4, 3)]:
        left = c(psi, i, j) + 2 * (point[0] * c(psi, i - 1, j) + c(psi, i - 2, j)) / i
        assert sp.expand(left - c(gaussian, i, j)) == 0


@pytest.mark.parametrize(
    "formula",
    ["thin_plate", "matern72", "wendland_c6", "(1+r^2)^-b", "sin(r)/r", "r^2 besselk(2, r)",
     "r^(1/3) besselk(1/3, r)", "besselj(0, r)", "erfc(r)", "exp(-1/(1+r^2))", "exp(-r^1.5)",
     "r^pi (1 + r^2)^-sqrt(2)"],
)  # fmt: skip
def test_linear_equations_close_the_chain(formula):
    (piece,) = derive_recurrence(read(formula, 2)).pieces
    assert piece.closed
    functions, leads, rates = piece._system
    at = dict.fromkeys(functions[0].free_symbols, sp.Rational(3, 7))
    for f, lead, row in zip(functions, leads, rates, strict=True):
        right = sum(q * other for q, other in zip(row, functions, strict=True))
        assert abs((lead * f.diff(y) - right).subs(at).evalf(30, chop=1e-25)) < 1e-25


def test_the_check_rejects_a_wrong_equation():
    system = linear_system(sp.sqrt(1 + y))
    assert holds(system)
    assert not holds(system._replace(leads=(y + 2,)))


@pytest.mark.parametrize("formula", ["1/(1+exp(r^2))", "1/(1+r)", "sech(r)"])
def test_other_kernels_get_the_chain(formula):
    recurrence = derive_recurrence(read(formula, 2))
    m = sp.Symbol("m")
    step = x[ell] * a[m + 1, alpha - e[ell]] + a[m + 1, alpha - 2 * e[ell]]
    assert not recurrence.closed
    assert recurrence.equations == (sp.Eq(a[m, alpha], sp.expand(2 * step / alpha_ell)),)
    system = polynomial_system(recurrence.pieces[0]._g)
    back = dict(zip(system.symbols, system.atoms, strict=True))
    for atom, rate in zip(system.atoms, system.rates, strict=True):
        assert sp.simplify(atom.diff(y) - rate.subs(back)) == 0


def test_pieces_and_display():
    recurrence = derive_recurrence(read("cubic_spline", 3))
    assert [(piece.start, piece.end) for piece in recurrence.pieces] == [(0, 1), (1, 2)]
    assert "1 < r < 2" in recurrence.latex and "for 1 < r < 2" in repr(recurrence)
    assert recurrence.latex.count("{") == recurrence.latex.count("}")


def test_a_high_order_needs_only_two_sequences():
    (piece,) = derive_recurrence(derive("gaussian", 2, 20)).pieces
    assert len(piece.sequences) == 2
