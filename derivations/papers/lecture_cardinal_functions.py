"""The lecture's cardinal functions on 81 sites, beside those of iterated AMLS."""

import numpy as np
from figures import panels, save, surface
from iterated_setting import iterated

import gensym
from gensym.testing import grid, halton

targets = grid(41, 2)
figure, axes = panels(1, 3, projection="3d")
cases = ("gaussian", grid(9, 2), "Gaussian, grid"), ("multiquadric", halton(81, 2), "MQ, Halton")
for ax, (kernel, sites, title) in zip(axes, cases, strict=False):
    unit = np.eye(81)[np.linalg.norm(sites - 0.5, axis=1).argmin()]
    model = gensym.RBF(kernel, scale=1 / 5, degree=-1).fit(sites, unit)
    surface(ax, targets, model.predict(targets), f"{title}, ε = 5")
model = iterated(5 / 8, 1 / 8, 50).fit(grid(9, 2), np.zeros(81))
surface(axes[2], targets, model.cardinal_functions(targets, [40]), "Gaussian, 50 iterations")
save(figure, "lecture_cardinal_functions")
