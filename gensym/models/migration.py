"""A document of format version 1, rewritten as one of version 2.

Version 1 stored a model's attributes under their own names, and left several constants to the
code. Both are frozen here: nothing in this file may follow a later change in a solver.
The result is then checked like any other document.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gensym.kernel import Kernel, compiled
from gensym.models.constraints import DIM, UNCHECKED, Mismatch
from gensym.models.field_types import Flag, Integer, RadialKernel, Real, Reals
from gensym.models.schema import require_keys, solver_name
from gensym.models.store import Store, content
from gensym.summation.reach import values_at
from gensym.support.checks import Array, real_columns

Fields = dict[str, Any]

_MOST_MEMBERS = 18  # six for each of three columns


def from_version_1(stored: Any, store: Store) -> Fields:
    require_keys(stored, ("solver", "arguments", "learned"), "key")
    old = _Attributes(stored["learned"], store)
    learned = _shared(old) | _SOLVERS[solver_name(stored, _SOLVERS)](old)
    return stored | {"learned": learned, "added": old.left}


class _Attributes:
    """What a model of version 1 had learned. Each is taken once; what is left, the user added."""

    def __init__(self, stored: Fields, store: Store) -> None:
        self.left, self.store = dict(stored), store
        # Arrays are only rebuilt here once they are known to be as small as the bounds.
        self.sizes: dict[str, int] = {}
        self.bounds = Reals(2, DIM).decode(self.left.get("_bounds_"), store, self.sizes)

    def take(self, name: str) -> Any:
        if name not in self.left:
            raise Mismatch(f"lacks the attribute {name!r}")
        return self.left.pop(name)

    def renamed(self, **names: str) -> Fields:
        return {new: self.take(old) for new, old in names.items()}

    def columns(self, name: str) -> Fields:
        """An array that had the shape and type of y, as real columns."""
        return self.real_columns(self.store.array(self.take(name)))

    def real_columns(self, array: Array) -> Fields:
        if array.dtype not in (float, complex) or array.ndim not in (1, 2):
            raise Mismatch(f"has values of the type {array.dtype} and the shape {array.shape}")
        return self.store.add_array(real_columns(array))

    def metric(self, origin: Array, matrix: Fields) -> Fields:
        return {"origin": self.store.add_array(origin), "matrix": matrix}

    def kernel(self, stored: Any) -> Kernel:
        return RadialKernel().decode(stored, self.store, self.sizes)


class _Measures(NamedTuple):
    """What version 1 read off a weight's values each time that it predicted."""

    peak: float
    changes_sign: bool
    width: float
    reach: float


def _measure(k: Kernel) -> _Measures:
    radii = 2.0 ** np.arange(-40, 50, 1 / 64)
    (at_zero, at_one), values = values_at(compiled(k), [0, 1]), values_at(compiled(k), radii)
    peak = float(values[np.argmax(abs(values))] if np.isfinite(at_zero) else at_one)
    if not abs(values[-1]) < 1e-14 * abs(peak):
        raise Mismatch("has a weight that does not decay")
    shares = values / peak
    high = shares >= math.exp(-1) - 1e-12
    width = float(radii[np.argmax(high[:-1] & ~high[1:])])
    reach = min(float(radii[np.flatnonzero(abs(shares) >= 1e-16)[-1] + 1]), float(k.support))
    return _Measures(peak, bool(shares.min() < -1e-12), width, reach)


def _shared(old: _Attributes) -> Fields:
    old.left.setdefault("_value_names_", [])
    return old.renamed(
        dim="n_features_in_",
        columns="_columns_",
        flat="_flat_",
        complex="_complex_",
        bounds="_bounds_",
        coordinate_names="_names_",
        value_names="_value_names_",
    )


def _expansion(old: _Attributes, tolerance: Any, metric: Any, tail: Any) -> Fields:
    parts = {"coefficients": old.columns("coef_"), "tolerance": tolerance}
    named = old.renamed(kernel="kernel_", centers="centers_", scale="scale_")
    return named | parts | {"metric": metric, "tail": tail, "slopes": None}


def _tail(old: _Attributes) -> Fields:
    return {"basis": content(old.take("_tail_"), "dict"), "coefficients": old.take("_tail_coef_")}


def _anisotropy(old: _Attributes) -> Fields | None:
    matrix = old.take("anisotropy_")
    return None if matrix is None else old.metric(old.bounds[0], matrix)


def _interpolant(old: _Attributes) -> Fields:
    return {"site_weights": None} | old.renamed(
        degree="degree_", smoothing="smoothing_", values="_values_", summary="summary_"
    )


def _rbf(old: _Attributes) -> Fields:
    old.take("n_terms_")
    expansion = _expansion(old, old.take("_sum_tolerance_"), _anisotropy(old), _tail(old))
    solve = old.renamed(linear_solver="solver_", iterations="n_iter_", residual="residual_")
    return _interpolant(old) | solve | {"expansion": expansion, "gradients": None}


def _partition(old: _Attributes) -> Fields:
    cover = content(old.take("_cover_"), "dict")
    require_keys(cover, ("cells", "links"), "attribute")
    parts = {"cover": cover | {"margin": 0.15}, "patches": content(old.take("_fits_"), "dict")}
    named = old.renamed(
        kernel="kernel_", median_scale="scale_", centers="centers_", center_count="n_terms_"
    )
    return _interpolant(old) | named | parts | {"metric": _anisotropy(old), "fallbacks": None}


def _automatic(old: _Attributes) -> Fields:
    old.take("n_terms_")
    members = [content(member, "model") for member in old.take("models_")]
    if len(members) > _MOST_MEMBERS:
        raise Mismatch(f"has {len(members):,} members")
    for member in members:
        solver_name(member, ("RBF", "PartitionOfUnity"))
    errors = old.take("error_estimate_")
    if not (isinstance(errors, dict) and "array" in errors):
        errors = old.store.add_array(np.array([Real(UNCHECKED).decode(errors, old.store, {})]))
    models = [from_version_1(member, old.store) for member in members]
    named = old.renamed(weights="weights_", sites="centers_", values="_values_", summary="summary_")
    return named | {"models": models, "error_estimates": errors, "levels": []}


def _least_squares(old: _Attributes) -> Fields:
    expansion = _expansion(old, 1e-15, None, _tail(old))
    named = old.renamed(degree="degree_", smoothing="smoothing_")
    return named | {"expansion": expansion, "residuals": old.columns("residuals_")}


def _quasi_interpolant(old: _Attributes) -> Fields:
    stretch = Reals(DIM).decode(old.take("_stretch_"), old.store, old.sizes)
    expansion, normalization = _expansion(old, old.take("_tol_"), None, None), None
    if np.any(stretch != 1):
        origin = old.store.array(expansion["centers"])[0]
        expansion["metric"] = old.metric(origin, old.store.add_array(np.diag(stretch)))
    if Flag().decode(old.take("normalize_"), old.store, {}):
        peak, signed, _, _ = _measure(old.kernel(expansion["kernel"]))
        least_share = 0.05 if signed else 1e-8
        normalization = {
            "peak": peak,
            "changes_sign": signed,
            "least_share": least_share,
            "weights": None,
        }
    named = old.renamed(D="D_", h="h_", values="_values_")
    return named | {"expansion": expansion, "normalization": normalization}


def _amls(old: _Attributes) -> Fields:
    return _quasi_interpolant(old) | old.renamed(site_rows="_site_rows_") | {"scattered": None}


def _iamls(old: _Attributes) -> Fields:
    named = old.renamed(residuals="residuals_", gains="_gains_", accelerated="_accelerated_")
    if old.take("_steps_") != len(old.store.array(named["residuals"])) - 1:
        raise Mismatch("has not one residual for each step")
    return _quasi_interpolant(old) | named


def _multilevel(old: _Attributes) -> Fields:
    named = old.renamed(
        kernel="kernel_",
        D="D_",
        centers="centers_",
        level_terms="level_terms_",
        scales="scale_",
        stretches="_stretch_",
        residuals="residuals_",
    )
    intercept = old.real_columns(old.store.array(old.take("intercept_"))[None])
    return named | {
        "coefficients": old.columns("coef_"),
        "intercept": old.store.add_array(old.store.array(intercept)[0]),
        "tolerance": 1e-12,
    }


def _mls(old: _Attributes) -> Fields:
    varies = Flag().decode(old.take("_scale_varies_"), old.store, {})
    named = old.renamed(
        kernel="kernel_",
        degree="degree_",
        scale="scale_",
        neighbors="neighbors_",
        centers="centers_",
    )
    k = old.kernel(named["kernel"])
    peak, signed, width, reach = _measure(k)
    if signed or peak < 0:
        raise Mismatch("has a weight that is negative")
    reach = reach if k.support > 4 * width else float(k.support)
    third, sixth = (math.prod(n / (n + k.dim / 2) for n in range(1, p + 1)) for p in (3, 6))
    count = max(Integer().decode(named["neighbors"], old.store, {}) * (third**2 / sixth), 1.25)
    radii = {
        "fixed_scale": 0.0 if varies else named["scale"],
        "core": reach if reach == k.support else 2.7 * width,
        "reach": reach,
        "counts": old.store.add_array(count * np.array([1.0, 4.0, 16.0])),
        "softening": 0.03,
    }
    safeguards = {
        "dependent": 1e-12,
        "negligible": 1e-16,
        "doubtful": 1e-3,
        "inflation": 10.0,
        "growth": 1e3,
        "least_square": 1e-28,
    }
    data = {"values": old.columns("coef_"), "site_weights": None}
    return named | data | {"radii": radii, "safeguards": safeguards}


_SOLVERS: dict[str, Callable[[_Attributes], Fields]] = {
    "AMLS": _amls,
    "Automatic": _automatic,
    "IAMLS": _iamls,
    "LeastSquares": _least_squares,
    "MLS": _mls,
    "Multilevel": _multilevel,
    "PartitionOfUnity": _partition,
    "RBF": _rbf,
}
