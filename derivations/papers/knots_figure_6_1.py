"""Least Squares Approximation, Figure 6.1: sites clustered around well separated centres."""

import numpy as np
from figures import panels, save
from scipy.spatial.distance import cdist

import gensym
from gensym.testing import grid

centers = grid(3, 2)
sites = centers.repeat(6, axis=0) + np.random.default_rng(0).uniform(-0.06, 0.06, (54, 2))
matrix = gensym.Kernel("multiquadric", 2)(cdist(sites, centers) / 0.3)
print(f"least eigenvalue of the Gramian: {np.linalg.eigvalsh(matrix.T @ matrix)[0]:.3g}")

figure, ax = panels(aspect="equal", title="sites ○ around centres ●")
ax.plot(*sites.T, "o", fillstyle="none")
ax.plot(*centers.T, "ko")
save(figure, "knots_figure_6_1")
