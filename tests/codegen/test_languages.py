"""Emitted C and Fortran, compiled with every warning as an error, against mpmath."""

import ctypes
import math
import shutil
import subprocess
from functools import cache

import mpmath
import numba
import numpy as np
import pytest
import sympy as sp
from gensym.generated._index import MODULES

import gensym
from gensym.cli import main
from gensym.codegen import c_printer, fortran_printer
from gensym.codegen.form import Binary, Function, Negation, Number, Return, Variable
from gensym.codegen.module import portable_source

WARNINGS = "-Wall -Wextra -pedantic -Werror"
COMMANDS = {
    "c": f"gcc -x c -std=c99 {WARNINGS} -Wshadow -Wconversion -Wdouble-promotion",
    "c++": f"g++ -x c++ -std=c++11 {WARNINGS}",
    "fortran": f"gfortran -std=f2008 {WARNINGS} -Wconversion-extra -fcheck=bounds",
}
OF_R, OF_R_AND_H = ("value", "derivative", "second_derivative"), ("w", "dw_dr", "dw_dh")
MPMATH = [{"airyaiprime": lambda x: mpmath.airyai(x, 1)}, "mpmath"]
H = float(np.float32(0.7))

SPECIAL = [
    "r besselk(1, r)",
    "besselj(1, r)/r",
    "erf(r)/r",
    "-(2 log(r) + expint(1, r^2))/(4 pi)",
    "(1-r^2)_+^4 hyp2f1(3/2, 2, 5, 1-r^2)",
]
AWKWARD = [
    "1/r",
    "log(1+r^2)/(1+r^2)^3",
    "(1-9r^2)_+^(1/3)",
    "10^50 exp(-r^2)",
    "exp(-(10^9 r)^2)",
    "exp(-10^4 (r-5)^2)",
    "sin(r)/r",
    "cosh(r)",
    "Piecewise((1, r < 1/10), (0, True))",
]
SLOW = [
    "r^-0.3 + besselk(0, r)",
    "exp(-sqrt(r))",
    "exp(-r) cos(30 r)",
    "r^-12 - r^-6",
    "exp(-r^2/10^60)",
    "10^-40 exp(-r)",
    "(1-r)_+^50",
    "(1+r^2)^-20",
    "exp(-1/(1-r^2)) (1-r)_+^0.001",
    "asin(r/(1+r)) atan(r) erfc(r)",
    "airyai(r)",
    "Si(r)/r",
    "2^r",
    "exp(-r^2) laguerre(12, r^2)",
    "10^-280 besselk(0, 1+r)",
]


@cache
def kernel(name):
    if isinstance(name, tuple):
        return gensym.derive(*name)
    return gensym.Kernel(name, 3)


@cache
def sources(name, prefix):
    def both(*arguments):
        return c_printer.header(*arguments), fortran_printer.module(*arguments)

    return portable_source(both, prefix, kernel(name)._radial, [])


def calls(prefix, cast):
    """The twelve functions, as text."""
    for suffix, r, h in [("", "r", "h"), ("_f", cast.format("r"), cast.format("h"))]:
        yield from (f"{prefix}_{function}{suffix}({r})" for function in OF_R)
        yield from (f"{prefix}_{function}{suffix}({r}, {h})" for function in OF_R_AND_H)


def driver(language, prefix):
    if language == "fortran":
        rows = enumerate(calls(prefix, "real({}, c_float)"), 1)
        return "\n".join([
            f"subroutine all_{prefix}(r, h, out) bind(c)\nuse iso_c_binding\nuse {prefix}",
            "real(c_double), value :: r, h\nreal(c_double) :: out(12)",
            *(f"out({n}) = real({call}, c_double)" for n, call in rows),
            "end subroutine\n",
        ])  # fmt: skip
    body = "".join(f"*out++ = (double){call};\n" for call in calls(prefix, "(float){}"))
    linkage = 'extern "C"' if language == "c++" else ""
    include = f'#include "{prefix}.h"\n' * 2
    return f"{include}{linkage} void all_{prefix}(double r, double h, double *out) {{\n{body}}}\n"


def run_compiler(command, folder):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"there is no {command.split()[0]}")
    done = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[:3000]


def build(language, names, folder, flags=""):
    """All in one translation unit. Each result maps radii and h to twelve rows of values."""
    parts = []
    for n, name in enumerate(names):
        header, module = sources(name, f"c{n}")  # c2 is also the name of a local constant
        (folder / f"c{n}.h").write_text(header, "ascii")
        parts += [module * (language == "fortran"), driver(language, f"c{n}")]
    path = folder / ("all.f90" if language == "fortran" else "all.c")
    path.write_text("".join(parts), "ascii")
    run_compiler(f"{COMMANDS[language]} {flags} -shared -fPIC {path.name} -o all.so -lm", folder)
    library = ctypes.CDLL(str(folder / "all.so"))

    def evaluate(name, radii, h=H):
        function, out = library[f"all_c{names.index(name)}"], np.empty((len(radii), 12))
        for r, row in zip(radii, out, strict=True):
            function(ctypes.c_double(r), ctypes.c_double(h), row.ctypes)
        return out.T

    return evaluate


@cache
def truth(name, count=24):
    """Radii that a single holds exactly, and the six functions there."""
    k = kernel(name)
    length = 1e-9 if "10^9" in name else 1e30 if "10^60" in name else 1
    end, near = min(k.support, 6 * length), 10.0 ** -np.arange(0.9, 7)
    knots = np.array([float(piece.end) for piece in k._radial.pieces if piece.end.is_finite])
    spread = (np.arange(count) + 0.37) / count
    radii = [end * spread, end * near, np.outer(knots, [1 - near, 1 + near]).ravel(), [5.004]]
    radii = np.concatenate(radii).astype(np.float32).astype(float)
    pieces = [(sp.lambdify(gensym.r, [f.diff(gensym.r, n) for n in range(3)], MPMATH), end)
              for _, end, f in k._radial.pieces]  # fmt: skip

    def at(r):
        return next((f(r) for f, end in pieces if r < float(end)), [0, 0, 0])

    def row(r, h):
        psi, slope, _ = at(r / h)
        scaled = psi * h, slope, -k.dim * psi - r / h * slope
        return [*at(r), *(x / h ** (k.dim + 1) for x in scaled)]

    with mpmath.workdps(50):
        return radii, np.array([row(mpmath.mpf(r), mpmath.mpf(H)) for r in radii], float).T


def assert_matches(evaluate, name, count=24, scaled_tolerance=1):
    radii, expected = truth(name, count)
    got, peaks = evaluate(name, radii), abs(expected).max(axis=1, keepdims=True)
    slack = np.repeat([[1], [scaled_tolerance]], 3, axis=0)
    assert (abs(got[:6] - expected) <= 1e-14 * slack * peaks + 1e-307).all(), name
    with np.errstate(all="ignore"):
        close = abs(got[6:] - expected) <= 1e-6 * slack * peaks + 1e-44
        close |= got[6:] == expected.astype(np.float32)
    assert close[: 6 if 1e-35 < peaks.max() < 1e35 else 3].all(), name
    mirrored = evaluate(name, -radii) * np.tile([1, -1, 1], 4)[:, None]
    np.testing.assert_array_equal(mirrored, got, err_msg=str(name))


def assert_extremes(evaluate, name):
    """The origin, the knots and the ends of the range agree with the Python module."""
    k = kernel(name)
    knots = np.float32([piece.end for piece in k._radial.pieces])
    sides = [np.nextafter(knots, np.float32(towards)) for towards in (0, math.inf)]
    radii = np.float32([0, -0.0, 1e-45, 1e-38, 1e-20, 1e5, 1e20, 3e38, math.inf, math.nan])
    radii = np.concatenate([radii, knots, *sides]).astype(float)
    got = evaluate(name, np.append(radii, far := [1e-307, 1e-200, 1e100, 1e200, 1.7e308]))
    for n, function in enumerate([k, k.derivative, k._compiled.second_derivative]):
        expected, size = function(np.append(radii, far)), np.median(abs(truth(name)[1][n]))
        np.testing.assert_allclose(got[n], expected, 1e-11, 1e-14 * size, err_msg=str(name))
        with np.errstate(over="ignore"):
            single, size = expected[: len(radii)].astype(np.float32), min(size, 1e38)
        np.testing.assert_allclose(got[6 + n, :-5], single, 2e-5, 1e-5 * size + 1e-44, err_msg=name)
    assert np.isnan([evaluate(name, [0.5], h)[[3, 4, 5, 9, 10, 11]] for h in (0, -1)]).all()


@pytest.mark.parametrize("language", COMMANDS)
@pytest.mark.parametrize(
    "names",
    [
        [("gaussian", 2, 6), ("wendland_c2", 3, 4), "thin_plate", "cubic_spline", *SPECIAL[2:]],
        pytest.param([*MODULES, *SPECIAL], marks=pytest.mark.ci),
    ],
    ids=["few", "all"],
)
def test_the_catalogue_and_special_functions(language, names, tmp_path):
    evaluate = build(language, names, tmp_path)
    for name in names:
        assert_matches(evaluate, name)


@pytest.mark.parametrize("language", ["c", "fortran"])
@pytest.mark.parametrize(
    "names",
    [AWKWARD[:3], pytest.param([*AWKWARD[3:], *SLOW, *SPECIAL], marks=pytest.mark.slow)],
    ids=["few", "many"],
)
@pytest.mark.ci
def test_awkward_kernels_and_distances(language, names, tmp_path):
    evaluate = build(language, names, tmp_path, "-O2")
    for name in names:
        # Rounding r/h moves a steep function by more than the rounding of its value.
        assert_matches(evaluate, name, scaled_tolerance=1000)
        assert_extremes(evaluate, name)


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["-O2", "-O2 -march=native -ffp-contract=fast"])
def test_the_catalogue_densely(flags, tmp_path):
    evaluate = build("c", names := list(MODULES), tmp_path, flags)
    for name in names:
        assert_matches(evaluate, name, count=600)


def test_scaled_forms_do_not_overflow_on_their_way(tmp_path):
    evaluate = build("c", ["wendland_c2"], tmp_path)
    assert not evaluate("wendland_c2", [1.0, 1e30], 1e-20)[[3, 4, 5, 9, 10, 11]].any()
    assert evaluate("wendland_c2", [0.0], 1e13)[9, 0] == pytest.approx(1e-39, rel=1e-5, abs=0)


def test_single_precision_is_native_where_it_can_be():
    for name in ("wendland_c2", "cubic_spline", ("wendland_c2", 3, 4)):
        assert "(float)(c0_value" not in sources(name, "c0")[0]


def test_signs_are_bracketed():
    x = Variable("x")
    twice = Binary("-", Binary("*", x, Negation(x)), Negation(Negation(Number(2.0))))
    functions = [Function("_f", ("x",), (Return(twice),))]
    assert "x * (-x) - (-(-2.0))" in c_printer.header("k", [], 1, 1.0, functions)
    assert "x * (-x) - (-(-2.0_dp))" in fortran_printer.module("k", [], 1, 1.0, functions)


@pytest.mark.parametrize("language", COMMANDS)
def test_text_stays_text_and_the_longest_name_fits(language, tmp_path):
    notes = ["*/ oops /*", "ends in \\", "ends in ??/", "a\nb\rc", "é√\u202e", "x" * 500, "$omp &"]
    notes.append("y" * 95 + " \\ " + "z" * 95)
    is_fortran, name = language == "fortran", "k" * 43
    printer = fortran_printer.module if is_fortran else c_printer.header
    text = portable_source(printer, name, kernel(SPECIAL[4])._radial, notes)
    assert text.isascii() and max(map(len, text.splitlines())) <= 132
    (tmp_path / (file := "k.F90" if is_fortran else "k.h")).write_text(text)
    (tmp_path / "use.c").write_text(f'#include "k.h"\nint dim = {name}_DIM;\n')
    run_compiler(f"{COMMANDS[language]} -c {file if is_fortran else 'use.c'}", tmp_path)


def test_one_header_in_two_translation_units(tmp_path):
    flags = ["--dim", "3", "--emit", str(tmp_path), "--name", "sph", "--language", "c"]
    assert main(["derive", "wendland_c2", *flags]) == 0
    (tmp_path / "a.c").write_text('#include "sph.h"\ndouble a(void) { return sph_w(0, 1); }\n')
    program = "double a(void);\nint main(void) { return a() != sph_value(0); }\n"
    (tmp_path / "b.c").write_text(f'#include "sph.h"\n{program}')
    run_compiler(f"{COMMANDS['c']} a.c b.c -o both -lm", tmp_path)
    subprocess.run([tmp_path / "both"], check=True)


@pytest.mark.slow
def test_cuda_compiles(tmp_path):
    body = "".join(f"*out++ = {call};" for call in calls("c0", "(float){}"))
    (tmp_path / "c0.h").write_text(sources(SPECIAL[1], "c0")[0])
    (tmp_path / "k.cu").write_text(
        f'#include "c0.h"\n__global__ void all(double r, double h, double *out) {{ {body} }}\n'
        "double on_the_host(double r) { return c0_value(r); }\n"
    )
    run_compiler("nvcc -Werror all-warnings -c k.cu", tmp_path)


@pytest.mark.parametrize(
    ("language", "names"),
    [
        ("c", ["int", "class", "_k", "k_", "a__b", "math", "Features", "é", "1k", "k\n", "a*/", 3]),
        ("fortran", ["EXP", "Module", "gamma", "_k", "dp", "k" * 44, "a b", "é", "k\n", ""]),
    ],
)
def test_bad_names(language, names, tmp_path):
    for name in names:
        with pytest.raises(gensym.InputError, match="name"):
            gensym.emit(kernel("cubic"), tmp_path, name, language)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("language", "suffix"), [("c", ".h"), ("fortran", ".f90")])
def test_only_our_own_file_is_replaced(language, suffix, tmp_path):
    path = gensym.emit(kernel("cubic"), tmp_path, "mine", language)
    assert path == tmp_path / f"mine{suffix}" and f"language={language!r}" in path.read_text()
    assert "r**5" in gensym.emit(kernel("quintic"), tmp_path, "mine", language).read_text()
    path.write_text("precious")
    with pytest.raises(gensym.InputError, match="did not write"):
        gensym.emit(kernel("cubic"), tmp_path, "mine", language)
    assert path.read_text() == "precious"


def test_other_refusals(tmp_path):
    (tmp_path / "mine.F90").write_text("precious")
    with pytest.raises(gensym.InputError, match="same module"):
        gensym.emit(kernel("cubic"), tmp_path, "Mine", "fortran")
    with pytest.raises(gensym.InputError, match="language must be"):
        gensym.emit(kernel("cubic"), tmp_path, language="rust")
    assert main(["derive", "gaussian", "--dim", "2", "--language", "c"]) == 2


@pytest.mark.ci
def test_the_python_module_has_the_same_functions():
    from gensym.generated import wendland_3d_order4 as module

    radii, expected = truth(("wendland_c2", 3, 4))
    functions = [getattr(module, name) for name in (*OF_R, *OF_R_AND_H)]
    for n, (function, row) in enumerate(zip(functions, expected, strict=True)):
        assert abs(function(radii, *[H] * (n > 2)) - row).max() < 1e-14 * abs(row).max()
    assert module.w([[0.0], [2.0]], [1.0, 2.0, 3.0]).shape == (2, 3)
    assert module.w(0, 1) == module.value(0) and np.isnan(module.w(0.5, -1))
    assert module.value_f(0.5).dtype == module.w_f(radii, H).dtype == np.float32

    @numba.njit
    def compiled(radii):
        return module.dw_dh(radii, H), module.dw_dh_f(radii[3], H), module.value_f(radii)

    for got, row in zip(compiled(radii), [expected[5], expected[5, 3], expected[0]], strict=True):
        np.testing.assert_allclose(got, row, rtol=1e-6, atol=1e-12)
