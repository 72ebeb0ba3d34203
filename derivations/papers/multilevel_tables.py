"""Recent Results for MLS Approximation, Tables 2 and 3 and Figure 5: compression."""

import numpy as np
from figures import panels, save, surface

import gensym
from gensym.testing import grid, mollified_franke

sites, targets = grid(33, 2), grid(65, 2)
figure, axes = panels(2, 2, projection="3d")
for table, order, last in ((2, 2, 2.5e-4), (3, 4, 1e-4)):
    print(f"Table {table}: γ | t | ℓ∞ | ℓ₂ | % used")
    k = gensym.derive("gaussian", 2, order)
    every_term = gensym.Multilevel(k, D=3).fit(sites, mollified_franke(sites)).n_terms_
    for ax, (ratio, t) in zip(axes.flat, ((2, 0), (2, 1e-3), (4, 1e-3), (4, last)), strict=True):
        model = gensym.Multilevel(k, D=3, threshold=t, ratio=ratio)
        fit = model.fit(sites, mollified_franke(sites)).predict(targets)
        errors, used = fit - mollified_franke(targets), 100 * model.n_terms_ / every_term
        print(
            f"{ratio} | {t} | {abs(errors).max():.4f} | {np.linalg.norm(errors):.4f} | {used:.4f}"
        )
        if table == 2:
            surface(ax, targets, fit, f"γ = {ratio}, t = {t}: {used:.0f}% of terms")
save(figure, "multilevel_figure_5")
