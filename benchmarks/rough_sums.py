"""Sums of singular, rough and compact kernels in 3-D, set-up included.

python benchmarks/rough_sums.py [coulomb] [gravity] [others] [--quick]
"""

import sys

import numpy as np
from harness import QUICK, best_time, error_meter, report

import gensym

BODIES = 20_000 if QUICK else 400_000


def cube(count, random):
    return random.random((count, 3))


def plummer(count, random):
    """The whole sphere, whose farthest bodies lie hundreds of core radii out."""
    directions = random.normal(size=(count, 3))
    radii = (random.random((count, 1)) ** (-2 / 3) - 1) ** -0.5
    return radii * directions / np.linalg.norm(directions, axis=1, keepdims=True)


def coulomb(layout):
    import fmm3dpy

    random, k = np.random.default_rng(0), gensym.Kernel("1/(4 pi r)", 3)
    sources, targets, charges = (
        layout(BODIES, random),
        layout(BODIES, random),
        random.random(BODIES),
    )
    error = error_meter(k, sources, charges, targets)
    ours, sums = best_time(lambda: gensym.kernel_sum(k, sources, charges, targets, tol=1e-6))
    arguments = {"sources": sources.T, "charges": charges, "targets": targets.T, "pgt": 1}
    theirs, found = best_time(lambda: fmm3dpy.lfmm3d(eps=1e-6, **arguments), 1)
    note = f"errors {error(sums):.0e} and {error(found.pottarg):.0e}"
    report(f"1/r, {BODIES:,}², {layout.__name__}, tol 1e-6", ours, "fmm3dpy", theirs, note)


def gravity(softening):
    """The peer leaves out each body's own term, and its softening is the spline's support."""
    from pytreegrav import Potential

    bodies, masses = plummer(BODIES, np.random.default_rng(0)), np.full(BODIES, 1 / BODIES)
    spline = gensym.derive("cubic_spline", 3)
    k, lengths = spline.potential(), np.full(BODIES, softening)
    options = {"scale": softening / spline.support, "exclude_self": True}
    weights = 4 * np.pi * masses / options["scale"]
    error = error_meter(k, bodies, weights, bodies, **options)
    ours, sums = best_time(
        lambda: gensym.kernel_sum(k, bodies, weights, bodies, tol=1e-3, **options)
    )
    for parallel in (False, True):
        theirs, found = best_time(lambda: Potential(bodies, masses, lengths, parallel=parallel), 2)  # noqa: B023
        note = f"errors {error(sums):.0e} and {error(-found):.0e}"
        case = f"softened potential, {BODIES:,} bodies, softening {softening}"
        report(case, ours, f"pytreegrav, parallel={parallel}", theirs, note)


def against_direct(name, scale, tol):
    """The direct sum is timed on a share of the targets, and scaled up."""
    random, k, count = np.random.default_rng(0), gensym.Kernel(name, 3), 5 * BODIES // 2
    sources, weights, targets = cube(count, random), random.random(count), cube(count, random)
    error = error_meter(k, sources, weights, targets, scale=scale)

    def run(points, method):
        return gensym.kernel_sum(k, sources, weights, points, scale=scale, tol=tol, method=method)

    ours, sums = best_time(lambda: run(targets, "auto"), 2)
    direct = best_time(lambda: run(targets[:1000], "direct"), 1)[0] * count / 1000
    case = f"{name}, {count:,}², scale {scale}, tol {tol:g}"
    report(case, ours, "direct", direct, f"error {error(sums):.0e}")


if __name__ == "__main__":
    asked = set(sys.argv[1:]) - {"--quick"} or {"coulomb", "gravity", "others"}
    for layout in (cube, plummer) if "coulomb" in asked else ():
        coulomb(layout)
    for softening in (0.01, 0.1) if "gravity" in asked else ():
        gravity(softening)
    for case in [("matern32", 0.1), ("wendland_c2", 0.2), ("linear", 1)] * ("others" in asked):
        against_direct(*case, 1e-6)
