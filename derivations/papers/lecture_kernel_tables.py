"""The lecture's tables and pictures of kernels: Wendland's, and the two generating families."""

import numpy as np
import sympy as sp
from figures import panels, save

import gensym

for name in ("wendland_c0", "wendland_c2", "wendland_c4"):
    formula = gensym.Kernel(name, 3).expr
    print(f"{name}: {formula}, shifted {sp.factor(formula.subs(gensym.r, 1 - gensym.r))}")

x = np.linspace(-3, 3, 301)
figure, axes = panels(2, 2, xlabel="x")
for row, weight in zip(axes, ("gaussian", "generalized_imq"), strict=True):
    for dim in (1, 2, 3):
        for order in (2, 4, 6):
            k = gensym.derive(weight, dim, order)
            print(f"{weight}, s = {dim}, d = {order // 2 - 1}: {k.expr}")
            if dim < 3:
                row[dim - 1].plot(x, k(abs(x)), label=f"d = {order // 2 - 1}")
                row[dim - 1].set_title(f"{weight}, s = {dim}")
axes[0, 0].legend()
save(figure, "lecture_kernels")
