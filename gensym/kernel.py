"""`Kernel`, and the three steps of the road: `derive`, `verify` and `emit`.

SymPy is imported only where a formula is needed, so that catalogue kernels run without it, and
numba only where a value is.
"""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from numpy.typing import ArrayLike

from gensym.errors import InputError
from gensym.runtime import loader
from gensym.support import limits
from gensym.support.checks import Array, as_integer, as_numbers, as_points
from gensym.support.lazy import cached_property
from gensym.symbolic.formula.catalogue import canonical

if TYPE_CHECKING:
    import sympy as sp

    from gensym.runtime.compiled import CompiledKernel
    from gensym.symbolic.expression.radial import Radial
    from gensym.symbolic.recurrence.relations import Recurrence
    from gensym.symbolic.verification.report import Report


class Kernel:
    """The radial function Ψ(x) = formula(‖x‖) on R^dim, taken as it is.

    `derive` also returns a kernel, but first gives it mass 1 and an order. A kernel is immutable,
    and is compiled when its first value is asked for. `sympy.sympify(k)` is its whole formula,
    which is 0 outside the support.

    Parameters
    ----------
    formula : str or SymPy expression
        A name such as "matern32", or a formula as text or LaTeX, which is parsed and never
        executed.
    dim : int or SymPy symbol
        The dimension of the space.
    support : number, optional
        A radius at which to cut the formula off.
    params : dict, optional
        Values for the formula's other names, which otherwise stay as positive parameters. A kernel
        can be evaluated only once all have values.
    variable : str, optional
        The name of the distance. By default it is the argument of a head such as `W(q) =`, else r
        (with y for r²), else the only free name.

    Raises
    ------
    InputError
        If the formula cannot be read, has two readings, or is not real on its support.

    Examples
    --------
    >>> k = Kernel("(1-r)_+^4 (4r+1)", dim=3)
    >>> k.support, k.moment(0)
    (1, 2*pi/21)
    >>> Kernel("exp(-h/a)", dim=2, params={"a": 3}).expr
    exp(-r/3)
    """

    # A catalogue kernel is its (name, dim, order) until its formula is asked for.
    _recipe: loader.Recipe | None = None

    def __init__(
        self,
        formula: str | sp.Expr,
        dim: int | sp.Expr,
        *,
        support: Any = None,
        params: Mapping[Any, Any] | None = None,
        variable: str | sp.Symbol | None = None,
    ) -> None:
        formula = _unwrapped(formula)
        plain = support is None and not params and variable is None
        if plain and isinstance(formula, Kernel) and not formula._radial.construction:
            import sympy as sp

            # A table is kept as it is, since a second fit would refuse one that does not decay.
            limits.check(dim := as_integer(dim, "dim", 1), limits.DIMENSION, "the dimension")
            vars(self).update(_radial=replace(formula._radial, dim=sp.Integer(dim)))
        elif plain and (recipe := _catalogue_recipe(formula, dim, None)):
            vars(self).update(_recipe=recipe)
        else:
            from gensym.symbolic.formula.reading import read

            radial = read(formula, dim, support=support, params=params, variable=variable)
            vars(self).update(_radial=radial)

    @property
    def expr(self) -> sp.Expr:
        """The formula in `gensym.r`, valid inside the support."""
        return self._radial.expr

    @property
    def dim(self) -> Any:
        """The dimension: an int, or a SymPy symbol."""
        return self._recipe.dim if self._recipe else _plain(self._radial.dim)

    @property
    def support(self) -> Any:
        """The radius from which the kernel is 0, or `math.inf`."""
        if self._recipe:
            radius = self._compiled.support
            return int(radius) if radius.is_integer() else radius
        return _plain(self._radial.support)

    @property
    def exact(self) -> bool:
        """False if the kernel is a table, or if any coefficient came from quadrature."""
        return self._radial.exact

    @cached_property
    def fourier_expr(self) -> sp.Expr | None:
        """The transform that `fourier` computes, as a formula in `gensym.t` for t > 0, or None."""
        from gensym.symbolic.fourier.transform import closed_form

        return closed_form(self._radial)

    @cached_property
    def recurrence(self) -> Recurrence:
        """The `Recurrence` that `taylor` runs on, as SymPy equations and as LaTeX."""
        from gensym.symbolic.recurrence.relations import derive_recurrence

        return derive_recurrence(self._radial)

    def moment(self, n: int) -> sp.Expr:
        """The radial moment ∫ ‖x‖ⁿ Ψ dx over R^dim.

        Parameters
        ----------
        n : int
            The degree, from 0, which gives the mass.

        Returns
        -------
        SymPy expression
            Exact where a closed form is found, and otherwise a Float from quadrature.

        Raises
        ------
        DerivationError
            If the integral diverges, or cannot be found.

        Examples
        --------
        >>> k = derive("gaussian", dim=2, order=4)
        >>> k.moment(0), k.moment(2), k.moment(4)
        (1, 0, -2)
        """
        from gensym.symbolic.moments.radial_moments import moment

        return moment(self._radial, as_integer(n, "n"))

    def laplacian(self) -> Kernel:
        """The Laplacian ΔΨ = Ψ″ + (dim − 1)Ψ′/r.

        Returns
        -------
        Kernel
            In closed form, unless this kernel is itself a table. At a cusp in two or more
            dimensions it is infinite at r = 0.

        Raises
        ------
        DerivationError
            If the Laplacian holds a delta: at a step or a kink, at a cusp in 1-D, or at a pole as
            strong as that of the fundamental solution.

        Examples
        --------
        >>> Kernel("exp(-r^2)", dim=3).laplacian().expr
        (4*r**2 - 6)*exp(-r**2)
        """
        from gensym.symbolic.calculus.radial_laplacian import laplacian

        return self._image(laplacian)

    def potential(self) -> Kernel:
        """The Newton potential: the U with −ΔU = Ψ that is Ψ convolved with a point's potential.

        Far out it is the mass times −r/2 in 1-D, −log(r)/(2π) in 2-D and 1/(4πr) in 3-D. It comes
        from Newton's theorem on shells, as two integrals in r.

        Returns
        -------
        Kernel
            In closed form where a rule gives one. Otherwise it is a table, and its `exact` is
            False. A formula in a symbolic dimension does not hold in 2-D.

        Raises
        ------
        DerivationError
            If the mass near the origin diverges, or if Ψ falls no faster than 1/r².

        Examples
        --------
        >>> derive("gaussian", dim=3).potential().expr
        erf(r)/(4*pi*r)
        """
        from gensym.symbolic.calculus.newton_potential import potential

        return self._image(potential)

    def projection(self) -> Kernel:
        """The integral ∫ Ψ(√(r² + z²)) dz along a whole line, which is the Abel transform.

        Returns
        -------
        Kernel
            In dim − 1 dimensions, with the same mass and order. It is in closed form where a rule
            gives one. Otherwise it is a table, and its `exact` is False.

        Raises
        ------
        DerivationError
            In 1-D, or if Ψ falls no faster than 1/r.

        Examples
        --------
        >>> column = Kernel("(1 + r^2)^(-5/2)", dim=3).projection()
        >>> column.expr, column.dim
        (4/(3*(r**2 + 1)**2), 2)
        """
        from gensym.symbolic.calculus.abel_projection import projection

        return self._image(projection)

    def _image(self, operator: Callable[[Radial], Radial]) -> Kernel:
        known = vars(self).setdefault("_images", {})
        if operator not in known:
            known[operator] = _from_radial(operator(self._radial))
        return known[operator]

    def __call__(self, r: ArrayLike) -> Array:
        """The values of Ψ.

        Parameters
        ----------
        r : array_like
            Distances, in any shape. Ψ is even, so their signs do not matter.

        Returns
        -------
        ndarray
            Of the same shape.

        Examples
        --------
        >>> Kernel("wendland_c2", dim=3)([0, 0.5, 2])
        array([1.    , 0.1875, 0.    ])
        """
        return self._compiled.value(as_numbers(r, "r"))

    def derivative(self, r: ArrayLike, n: int = 1) -> Array:
        """The derivative dⁿΨ/drⁿ. At 0 and at a knot, it is the limit from the right.

        Parameters
        ----------
        r : array_like
            Distances, in any shape.
        n : int
            The order of the derivative. One above 2 is compiled on first use.

        Returns
        -------
        ndarray
            Of the same shape as `r`.

        Examples
        --------
        >>> Kernel("wendland_c2", dim=3).derivative([0.5, 2])
        array([-1.25,  0.  ])
        """
        n = as_integer(n, "n")
        limits.check(n, limits.TAYLOR_DEGREE, "the order of the derivative")
        if n < 3:
            code = self._compiled
            return (code.value, code.derivative, code.second_derivative)[n](as_numbers(r, "r"))
        known = vars(self).setdefault("_derivatives", {})
        if n not in known:
            from gensym.symbolic.expression.algebra import differentiated
            from gensym.symbolic.moments.basis import unrounded

            known[n] = _from_radial(differentiated(unrounded(self._radial), n - 1))
        return known[n].derivative(r)

    def fourier(self, t: ArrayLike) -> Array:
        """The Fourier transform ∫ Ψ(x) e^(−i t·x) dx over R^dim, whose value at 0 is the mass.

        Parameters
        ----------
        t : array_like
            The lengths ‖t‖ of the frequencies, in any shape.

        Returns
        -------
        ndarray
            Real, and of the same shape.

        Raises
        ------
        DerivationError
            If the kernel does not decay.

        Examples
        --------
        >>> derive("gaussian", dim=2).fourier([0, 2]).round(4)
        array([1.    , 0.3679])
        """
        from gensym.symbolic.fourier.transform import values

        self._radial.require_numeric("a value of the transform")
        return values(self._radial, as_numbers(t, "t"))[()]

    def taylor(self, x: ArrayLike, degree: int) -> Array:
        """The Taylor coefficients of Ψ about a point, from the kernel's `recurrence`.

        Parameters
        ----------
        x : array_like of shape (dim,)
            The point.
        degree : int
            The highest total degree.

        Returns
        -------
        ndarray
            With `dim` axes of length `degree` + 1. The entry at the multi-index α is D^α Ψ(x)/α!,
            or 0 where |α| > `degree`.

        Raises
        ------
        InputError
            If those derivatives do not exist at `x`, or the kernel has no recurrence.

        Examples
        --------
        >>> Kernel("gaussian", dim=1).taylor([0.0], degree=4)[::2]
        array([ 1. , -1. ,  0.5])
        """
        code, degree = self._compiled, as_integer(degree, "degree")
        limits.check(degree, limits.TAYLOR_DEGREE, "the Taylor degree")
        limits.check((degree + 1) ** self.dim, limits.TAYLOR_ENTRIES, "the Taylor array's size")
        point = as_points(as_numbers(x, "x").reshape(1, -1), "x", self.dim)[0]
        from gensym.runtime.taylor_coefficients import CancellationError

        try:
            return code.taylor(point, degree)
        except CancellationError:
            from gensym.symbolic.moments.basis import unrounded
            from gensym.symbolic.recurrence.on_a_line import taylor_coefficients

            return taylor_coefficients(unrounded(self._radial), float(point[0]), degree)
        except ValueError as error:
            raise InputError(str(error)) from None

    @cached_property
    def _radial(self) -> Radial:
        from gensym.symbolic.formula import reading
        from gensym.symbolic.moments import derivation

        assert self._recipe
        name, dim, order = self._recipe
        return reading.read(name, dim) if order is None else derivation.derive(name, dim, order)

    @cached_property
    def _compiled(self) -> CompiledKernel:
        from gensym.runtime.compiled import interface

        if self._recipe:
            return interface(loader.shipped(self._recipe))

        def emitted() -> str:
            from gensym.codegen.module import source

            return source(self._radial)

        return interface(loader.cached(to_json(self), emitted))

    def _sympy_(self) -> sp.Expr:
        """What `sympy.sympify` gives: the whole function, which is 0 outside its support."""
        return self._radial.whole

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Kernel):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[Any, ...]:
        return self._radial.pieces, self._radial.dim, self._radial.exact

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("a Kernel is immutable")

    __delattr__ = __setattr__

    def __reduce__(self) -> tuple[Callable[..., Kernel], tuple[Any, ...]]:
        return from_json, (to_json(self),)

    def __deepcopy__(self, memo: object) -> Kernel:
        return self

    def __repr__(self) -> str:
        if self._recipe and self._recipe.order:
            return "derive({!r}, dim={}, order={})".format(*self._recipe)
        if self._recipe:
            return f"Kernel({self._recipe.name!r}, dim={self.dim})"
        if self._radial.fitted:
            return f"<Kernel in {self.dim}-D: a table of {len(self._radial.pieces)} pieces>"
        from gensym.symbolic.expression.display import plain

        cut = "" if self.support == math.inf else f", support={self._radial.support}"
        if self._radial.parameters and not self._radial.expr.free_symbols - self._radial.parameters:
            cut += ", variable='r'"  # or a parameter would be read back as the distance
        # Without a head, a parameter e would be read back as Euler's number.
        names = sorted({"e", "E"} & {symbol.name for symbol in self._radial.parameters})
        head = f"f(r; {', '.join(names)}) = " if names else ""
        return f"Kernel({head + plain(self._radial)!r}, dim={self.dim}{cut})"

    def _repr_latex_(self) -> str:
        from gensym.symbolic.expression.display import latex

        return f"$\\displaystyle {latex(self._radial)}$"


def derive(
    weight: str | sp.Expr | Callable[..., Any],
    dim: int | sp.Expr,
    order: int = 2,
    *,
    support: Any = None,
    method: str = "polynomial",
    params: Mapping[Any, Any] | None = None,
    variable: str | sp.Symbol | None = None,
) -> Kernel:
    """Turn a weight w into a kernel of mass 1, whose moments of degree 1 to `order` − 1 vanish.

    The result is the generating function of approximate moving least squares. It is also a kernel
    of that order for density estimates and particle methods.

    Parameters
    ----------
    weight : str, SymPy expression or callable
        A name, a formula as text or LaTeX, or a Python function of r.
    dim : int or SymPy symbol
        The dimension of the space.
    order : int
        The order of approximation: 2, 4, 6, ... With 2, the weight is only brought to mass 1.
    support, params, variable
        As for `Kernel`.
    method : {"polynomial", "laplacian"}
        "polynomial" multiplies w by a polynomial in r² (Fasshauer 2003, §6). "laplacian" gives Σ
        c_k (−Δ)^k w, which is positive definite whenever w is and Σ c_k t^(2k) is positive. It
        costs `order` − 2 derivatives of smoothness.

    Returns
    -------
    Kernel
        With the support of w. Its `exact` is False if the moments of w came from quadrature.

    Raises
    ------
    DerivationError
        If w decays too slowly for this order, is too rough for the method, or changes sign so that
        the moment conditions have no solution.

    Examples
    --------
    >>> derive("exp(-r**2)", dim=2, order=4).expr
    (2 - r**2)*exp(-r**2)/pi
    """
    weight = _unwrapped(weight)
    plain = support is None and not params and method == "polynomial" and order is not None
    if plain and variable is None and (recipe := _catalogue_recipe(weight, dim, order)):
        return _bare(_recipe=recipe)
    from gensym.symbolic.moments import derivation

    radial = derivation.derive(
        weight, dim, order, support=support, method=method, params=params, variable=variable
    )
    return _from_radial(radial)


def verify(k: Kernel, *, timeout: float = 30.0) -> Report:
    """Find a kernel's mass, order and smoothness, and prove or disprove positive definiteness.

    Every sign in a proof is decided in exact or ball arithmetic, and none by sampling.

    Parameters
    ----------
    k : Kernel
        If it has free parameters, a verdict holds for all their positive values. `spd_range` tells
        the values apart.
    timeout : float
        Seconds after which the verdict is "undecided", with the evidence found so far.

    Returns
    -------
    Report
        Print it to read the whole finding.

    Examples
    --------
    >>> report = verify(derive("gaussian", dim=2, order=4))
    >>> report.mass, report.order, report.spd.status
    (1, 4, 'proved')
    """
    from gensym.symbolic.verification import verifier

    return verifier.verify(require_kernel(k)._radial, timeout)


def emit(
    k: Kernel, directory: str | os.PathLike[str], name: str | None = None, language: str = "python"
) -> Path:
    """Write a kernel as one file of Python, C or Fortran, which does not need gensym.

    The file has Ψ and two derivatives, and W(r, h) = Ψ(r/h)/h^dim with ∂W/∂r and ∂W/∂h, in double
    and single precision. Each formula is checked against ball arithmetic before it is written.

    Parameters
    ----------
    k : Kernel
        With no free parameters.
    directory : str or path
        The folder to write in, which is made if it is missing.
    name : str, optional
        The name of the file, and in C and Fortran the prefix of its functions. By default it is
        made from a hash of the kernel.
    language : {"python", "c", "fortran"}
        For the module `name.py`, the header `name.h`, or the module `name.f90`.

    Returns
    -------
    pathlib.Path
        The file.

    Raises
    ------
    InputError
        If the language reserves the name, if the file would hide a standard module or header, or if
        it would replace a file that gensym did not write.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     emit(derive("wendland_c2", dim=3, order=4), folder, "sph4", language="c").name
    'sph4.h'
    """
    from gensym.codegen.export import export

    return export(require_kernel(k)._radial, Path(directory), name, language)


def _catalogue_recipe(name: object, dim: object, order: object) -> loader.Recipe | None:
    """The recipe for a name in any spelling, if its module ships with the package."""
    return loader.recipe(canonical(name), dim, order) if isinstance(name, str) else None


def require_kernel(k: object) -> Kernel:
    if not isinstance(k, Kernel):
        raise InputError(f"expected a Kernel, not {k!r}. Make one with Kernel() or derive().")
    return k


def compiled(k: Kernel) -> CompiledKernel:
    """The machine code that runs a kernel."""
    return require_kernel(k)._compiled


def as_kernel(kernel: Kernel | str | sp.Expr, dim: int) -> Kernel:
    """A solver's `kernel` argument, for points in `dim` dimensions."""
    if not isinstance(kernel, Kernel):
        return Kernel(kernel, dim)
    if kernel.dim != dim:
        raise InputError(f"the kernel is {kernel.dim}-D, but the points are {dim}-D.")
    return kernel


def to_json(k: Kernel) -> str:
    """Text from which `from_json` rebuilds the kernel on any machine."""
    if k._recipe:
        return json.dumps({"catalogue": k._recipe._asdict()})
    from gensym.symbolic.formula import serial

    return json.dumps({"radial": serial.encode(k._radial)})


def from_json(text: str) -> Kernel:
    try:
        stored = json.loads(text)
        if "catalogue" in stored:
            name, dim, order = loader.Recipe(**stored["catalogue"])
            return Kernel(name, dim) if order is None else derive(name, dim, order)
        tree = stored["radial"]
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise InputError(f"the stored kernel is damaged: {error}") from None
    from gensym.symbolic.formula import serial

    return _from_radial(serial.decode(tree))


def _unwrapped(given: Any) -> Any:
    """A kernel is callable too, but its formula serves better than its values."""
    return given._radial.whole if isinstance(given, Kernel) and given.exact else given


def _from_radial(radial: Radial) -> Kernel:
    return _bare(_radial=radial)


def _bare(**fields: object) -> Kernel:
    """A kernel made without `__init__`, from its `_radial` or its `_recipe`."""
    kernel = object.__new__(Kernel)
    vars(kernel).update(fields)
    return kernel


def _plain(number: sp.Expr) -> Any:
    from gensym.support.precision import precision

    if number.free_symbols:
        return number
    with precision():
        return int(number) if number.is_Integer else float(number)
