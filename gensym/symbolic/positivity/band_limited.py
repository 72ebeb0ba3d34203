"""Band-limited kernels, such as differences of sinc functions and other hole-effect models."""

from collections import defaultdict
from contextlib import suppress
from functools import cmp_to_key
from itertools import pairwise

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.bands import SpectralBall, bands
from gensym.symbolic.positivity.transform_sign import negative_point
from gensym.symbolic.positivity.verdict import Verdict, disproved, proved, show


def band_limited(radial: Radial) -> Verdict | None:
    """Ψ is definite exactly if its transform is a positive measure (Bochner).

    It is then strictly so, as no sum of distinct plane waves vanishes on an open set, nor on a
    sphere in two or more dimensions (Sun, Linear Algebra Appl. 182, 1993).
    """
    if len(radial.pieces) > 1 or radial.support != sp.oo:
        return None
    with suppress(Unsupported):
        return _judged(bands(radial.expr, radial.dim), radial.dim)
    if not (radial.dim.is_Integer and radial.dim.is_even):
        return None
    found = bands(radial.expr, radial.dim - 1)
    lower, preface = _judged(found, radial.dim - 1), f"R^{radial.dim} contains R^{radial.dim - 1}"
    if lower.status == "disproved":
        return disproved(f"{preface}, and there: {lower.reason}")
    if edges := [band.edge for band in found if band.sphere is not None and sign(band.sphere)]:
        return disproved(
            f"{preface}, where the transform has a mass on the sphere t = {show(edges[0])}. The "
            "projection of a radial measure has none, so Ψ is no transform of one (Bochner)."
        )
    return None


def _judged(found: list[SpectralBall], dim: sp.Expr) -> Verdict:
    by_edge = defaultdict(list)
    for band in found:
        by_edge[band.edge].append(band)
    edges, parts = sorted(by_edge, key=cmp_to_key(_compare)), []
    for index, (low, high) in enumerate(pairwise([sp.S.Zero, *edges])):
        density = sp.Add(*(band.density for edge in edges[index:] for band in by_edge[edge]))
        part = f"{show(density)} for {show(low)} < t < {show(high)}"
        if density != 0 and (frequency := negative_point(density, low, high)) is not None:
            return disproved(f"The transform is {part}: negative at t = {frequency!r}.", frequency)
        parts.append(part)
        if not (spheres := [band.sphere for band in by_edge[high] if band.sphere != 0]):
            continue
        sides = {-1 if sphere is None else sign(sphere) for sphere in spheres}
        if len(sides) > 1 or None in sides or sign(dim - 1) != 1:
            raise Unsupported("the mass on a sphere is unknown")
        if sides == {-1}:
            kind = "the derivative of a mass" if None in spheres else "a negative mass"
            return disproved(
                f"Ψ is band-limited, and its transform has {kind} on the sphere t = {show(high)}, "
                "so it is no positive measure (Bochner)."
            )
        if sides == {1}:
            parts.append(f"a positive mass on the sphere t = {show(high)}")
    return proved(
        f"Band-limited. The transform is {', '.join(parts)}, and 0 beyond. That is a positive "
        "measure, and not one on a few points, so Ψ is strictly positive definite (Bochner)."
    )


def _compare(a: sp.Expr, b: sp.Expr) -> int:
    if not (side := sign(a - b)):
        raise Unsupported("two edges cannot be told apart")
    return side
