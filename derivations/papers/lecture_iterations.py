"""The lecture's errors by iteration, plain and accelerated, and its surfaces beside RBF's.

Its ε is 1/(√D·h), so ε = 16 on 1,089 sites is the paper's 0.5.
"""

import numpy as np
from figures import panels, rms, save, surface
from iterated_setting import interpolant, iterated

from gensym.testing import grid, halton


def bump(X):
    return np.prod(4 * X * (1 - X), axis=1)


targets = grid(40, 2)
curves, axes = panels(1, 2, xlabel="iterations", ylabel="RMS error")
surfaces, views = panels(2, 2, projection="3d")
for ax, view, (side, epsilon) in zip(axes, views.T, ((33, 16), (17, 1)), strict=True):
    sites, h = halton(side**2, 2), 1 / (side - 1)
    direct = interpolant(sites, bump(sites), 1 / epsilon, targets)
    for accelerate, steps in ((True, range(0, 21, 2)), (False, range(0, 51, 2))):
        models = [iterated(epsilon * h, h, n, accelerate=accelerate) for n in steps]
        fits = [model.fit(sites, bump(sites)).predict(targets) for model in models]
        errors = [rms(fit - bump(targets)) for fit in fits]
        ax.semilogy(steps, errors, label="accelerated" if accelerate else "plain")
    ax.axhline(rms(direct - bump(targets)), color="grey", linestyle=":", label="interpolant")
    ax.set_title(f"{side**2} Halton sites, ε = {epsilon}")
    shown, less = ("error", bump(targets)) if epsilon == 16 else ("fit", 0)
    surface(view[0], targets, direct - less, f"RBF {shown}, ε = {epsilon}")
    surface(view[1], targets, fits[-1] - less, f"50 iterations, {shown}, ε = {epsilon}")
axes[0].legend()
save(curves, "lecture_iterations")
save(surfaces, "lecture_surfaces")
