"""Recent Results for MLS Approximation, Figures 1 to 4: AMLS on grids, and the cost of its sums.

With --full, the grids go up to 129³ and the errors are taken at the paper's numbers of points.
"""

import time

import numpy as np
from figures import OPTIONS, panels, save

import gensym
from gensym.testing import convergence_study, grid, mollified_franke

FINEST = {1: 14, 2: 9, 3: 7} if OPTIONS.full else {1: 12, 2: 7, 3: 5}
TARGETS = {1: 32_768, 2: 262_144, 3: 2_146_689} if OPTIONS.full else dict.fromkeys((1, 2, 3), 5000)


def seconds(k, nodes, targets, method):
    """The direct sum is timed at no more than 10⁹ pairs, and scaled up, as in the paper."""
    sites = grid(nodes, k.dim)
    values, scale = mollified_franke(sites), 3**0.5 / (nodes - 1)
    part = targets[: 10**9 // len(sites)] if method == "direct" else targets
    start = time.perf_counter()
    gensym.kernel_sum(k, sites, values, part, scale=scale, tol=1e-9, method=method)
    return (time.perf_counter() - start) * len(targets) / len(part)


def study(k, D, sizes, targets):
    model = gensym.AMLS(k, D=D, normalize=False, boundary="none")
    return convergence_study(model, mollified_franke, k.dim, sizes, targets=targets)


for dim in (1, 2, 3):
    sizes = 2 ** np.arange(2, FINEST[dim] + 1) + 1
    targets = np.random.default_rng(0).random((TARGETS[dim], dim))
    figure, (left, right) = panels(1, 2, xlabel="centres")
    for order in (2, 4, 6):
        k = gensym.derive("gaussian", dim, order)
        result = study(k, 3, sizes, targets)
        left.loglog(sizes**dim, result.errors, "o-", label=f"order {order}")
        print(
            f"{dim}-D, order {order}: observed",
            result.orders.round(1),
            f"to {result.errors[-1]:.1e}",
        )
    for method in ("direct", "nfft", "auto"):
        seconds(k, sizes[1], targets[:5000], method)  # compiles
        right.loglog(
            sizes**dim, [seconds(k, n, targets, method) for n in sizes], "o-", label=method
        )
    left.set(ylabel="largest error", title=f"{dim}-D, D = 3")
    right.set(ylabel="seconds", title=f"order 6, {len(targets):,} points")
    left.legend()
    right.legend()
    save(figure, f"nfft_figure_{dim}")

k, sizes = gensym.derive("gaussian", 1), 2 ** np.arange(2, FINEST[1] + 5) + 1
targets, report = np.random.default_rng(0).random(TARGETS[1]), gensym.verify(k)
figure, ax = panels(xlabel="centres", ylabel="largest error", title="dotted: predicted saturation")
for D in (0.5, 1.0, 1.25, 1.5, 1.75, 2.0, 3.0):
    (line,) = ax.loglog(sizes, study(k, D, sizes, targets).errors, label=f"D = {D}")
    level = report.saturation(D) * mollified_franke(targets).max()
    ax.axhline(level, color=line.get_color(), linestyle=":")
ax.set_ylim(1e-9, 10)
ax.legend(loc="lower left", fontsize="small")
save(figure, "nfft_figure_4")
