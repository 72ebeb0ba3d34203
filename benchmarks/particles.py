"""Scales that span a decade, in a periodic box, against a plain sum with as many pairs.

Each particle has about 50 neighbours. The times include the set-up, since particles move.
"""

import numpy as np
from harness import QUICK, best_time
from scipy.spatial import KDTree

import gensym

COUNT, NEIGHBOURS = 10**5 if QUICK else 10**6, 50
KERNEL = gensym.Kernel("wendland_c2", 3)
RANDOM = np.random.default_rng(0)
UNIFORM, MASSES = RANDOM.random((COUNT, 3)), RANDOM.random(COUNT)


def radius(neighbours):
    return (neighbours / COUNT / (4 * np.pi / 3)) ** (1 / 3)


def adaptive():
    """A density that varies a thousandfold, with scales that follow it."""
    angles = 2 * np.pi * UNIFORM
    stretch = (1 + 9 / 11 * np.cos(angles)).prod(axis=1) ** (1 / 3)
    return UNIFORM + 9 / 11 * np.sin(angles) / (2 * np.pi), radius(NEIGHBOURS) * stretch


def mixed():
    """An even density, in which each particle draws its scale at random."""
    scales = 10 ** RANDOM.random(COUNT)
    return UNIFORM, radius(NEIGHBOURS) * scales / np.mean(scales**3) ** (1 / 3)


def error(points, sums, scale, scale_by):
    """At a few particles, against NumPy, relative to the largest sum."""
    worst = 0
    for i in range(5):
        offsets = points - points[i]
        r = np.linalg.norm(offsets - offsets.round(), axis=1)
        r /= scale if scale_by == "source" else scale[i]
        worst = max(worst, abs(sums[i] - MASSES @ (np.maximum(1 - r, 0) ** 4 * (4 * r + 1))))
    return worst / sums.max()


def timed(points, **options):
    return best_time(lambda: gensym.kernel_sum(KERNEL, points, MASSES, points, **options), 5)


if __name__ == "__main__":
    print("| particles | scale_by | neighbours | time | plain sum | ratio | error |")
    for points, scale, name in [(*adaptive(), "adaptive"), (*mixed(), "mixed")]:
        tree = KDTree(points, boxsize=1, balanced_tree=False)
        neighbours = tree.query_ball_point(points[::50], scale[::50], return_length=True).mean()
        for scale_by in ("source", "target"):
            plain, _ = timed(UNIFORM, scale=radius(neighbours))
            ours, sums = timed(points, scale=scale, scale_by=scale_by, period=1)
            print(
                f"| {name} | {scale_by} | {neighbours:.1f} | {ours:.3g} s | {plain:.3g} s | "
                f"{ours / plain:.2f}× | {error(points, sums, scale, scale_by):.0e} |",
                flush=True,
            )
