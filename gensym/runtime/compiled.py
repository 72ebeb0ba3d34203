"""The typed interface to a compiled kernel. Nothing else reads an emitted module's names."""

from collections.abc import Callable, Sequence
from functools import cache
from types import ModuleType

from gensym.errors import InputError
from gensym.operators import LAPLACIAN, Operator
from gensym.runtime.kernel_loops import Formula, Loop, Variant, squares_loop
from gensym.runtime.taylor_coefficients import TaylorRecurrence
from gensym.support.checks import Array


class CompiledKernel:
    """Ψ as machine code. Each loop is compiled on its first call."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module
        self.support: float = module.SUPPORT
        self.landmarks: Sequence[float] = module.LANDMARKS  # knots and narrow peaks
        self.cost: float = module.COST  # nanoseconds for one value, roughly
        # (a, c) if Ψ = exp(−a y) Σ c[n] yⁿ, which splits by axis
        self.split: tuple[float, Sequence[float]] | None = module.SPLIT
        # By the operator's order: (1/r · d/dr)^order Ψ, as a function of r²
        self._formulas = module._value_at_square, module._slope_at_square, module._bend_at_square
        # Why Ψ lacks two continuous derivatives on R^dim, or "" if it has them
        self.roughness: str = module.ROUGHNESS
        self._recurrence: TaylorRecurrence = module.RECURRENCE
        self.knots = self._recurrence.knots
        self.smoothness = self._recurrence.smoothness  # the highest derivative at the origin
        self.no_recurrence = self._recurrence.refusal  # the reason, or "" if it has one

    def value(self, r: Array) -> Array:
        return self._module.value(r)

    def derivative(self, r: Array) -> Array:
        return self._module.derivative(r)

    def second_derivative(self, r: Array) -> Array:
        return self._module.second_derivative(r)

    def require(self, operator: Operator, exclude_self: bool | None = None) -> None:
        """Refuse an operator of the second order if the kernel is too rough for it.

        A caller that could leave out the pairs at distance 0 says whether it does.
        """
        is_at_origin = self.roughness.endswith(" r = 0")
        if operator.order > 1 and self.roughness and not (is_at_origin and exclude_self):
            other = ", or exclude_self=True" if is_at_origin and exclude_self is not None else ""
            raise InputError(
                f"the {operator.name} needs a kernel with two continuous derivatives, but "
                f"{self.roughness}. Use a smoother one, such as gaussian, matern52 or "
                f"wendland_c4{other}."
            )

    def at_squares(self, operator: Operator, squares: Array, out: Array) -> None:
        """(1/r · d/dr)^order Ψ at squared distances, both arrays flat; `out` may be `squares`.

        These are f₀ = Ψ, f₁ and f₂: the gradient is f₁ x, and the Hessian f₁ I + f₂ x xᵀ. At 0,
        f₁ is its limit if the kernel is smooth there, and any other factor is finite. Near 0,
        f₂ may be only as accurate as f₂ r² needs.
        """
        squares_loop(self._formulas[operator.order])(squares, out)

    def loop(
        self, make: Callable[[Formula, int, Variant], Loop], operator: Operator, variant: Variant
    ) -> Loop:
        """A loop such as `block_loop`, around the formulas that an operator needs."""
        if operator.order == 2:
            variant = variant._replace(lower=self._formulas[1], is_laplacian=operator == LAPLACIAN)
        return make(self._formulas[operator.order], operator.order, variant)

    def taylor(self, x: Array, degree: int) -> Array:
        """a[α] = D^α Ψ(x)/α! for |α| ≤ degree, in len(x) dimensions."""
        return self._recurrence.coefficients(x, len(x), degree)

    def taylor_terms(self, points: Array, degree: int, step: float) -> tuple[Array, Array]:
        """The multi-indices α as columns, and step^|α|·D^α Ψ/α! at each point, or else NaN."""
        return self._recurrence.terms(points, degree, step)


@cache
def interface(module: ModuleType) -> CompiledKernel:
    """One object for each module, so that it can be the key of a cache."""
    return CompiledKernel(module)
