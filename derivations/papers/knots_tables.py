"""Least Squares Approximation, Tables 6.1 and 6.2 and Figures 6.2 to 6.6: adaptive knots."""

from itertools import product

import numpy as np
from figures import panels, save

import gensym
from gensym.testing import franke, grid

sites, targets = grid(8, 2), grid(30, 2)
figure, axes = panels(2, 3, aspect="equal")


def draw(ax, values, knots, title):
    ax.contourf(*targets.T.reshape(2, 30, 30), values.reshape(30, 30), np.linspace(-0.1, 1.3, 15))
    ax.plot(*sites.T, "k.", markersize=2)
    ax.plot(*knots.T, "wo", markeredgecolor="k")
    ax.set(title=title, xlim=(-0.05, 1.05), ylim=(-0.05, 1.05))


def run(ax, title, **options):
    model = gensym.LeastSquares("multiquadric", scale=0.3, degree=-1, **options)
    fit = model.fit(sites, franke(sites)).predict(targets)
    errors = fit - franke(targets)
    print(f"{title} | {abs(errors).max():.3e} | {np.mean(errors**2):.3e} | {model.n_terms_}")
    draw(ax, fit, model.centers_, f"{title}: {model.n_terms_} knots")


print("method | μ | ρ | knots")
draw(axes[0, 0], franke(targets), sites[:0], "Franke's function and the sites")
run(axes[1, 0], "interpolant", centers=sites)
for ax, (tol, method) in zip(
    axes[:, 1:].flat, product((1e-2, 1e-4), ("insert", "remove")), strict=True
):
    run(ax, f"{method}, tol {tol}", centers=method, tol=tol)
save(figure, "knots_figures")
