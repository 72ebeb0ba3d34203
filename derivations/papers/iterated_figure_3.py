"""Iterated AMLS, Figure 3: the iteration saturates as the interpolant does, in 1-D."""

from figures import panels, save
from iterated_setting import METHODS, errors_in_1d

figure, axes = panels(3, 2, xlabel="sites", ylabel="RMS error")
for row, epsilon in zip(axes, (0.8, 0.6, 0.4), strict=True):
    for ax, layout in zip(row, ("uniform", "Halton"), strict=True):
        ax.loglog(*errors_in_1d(layout, epsilon), label=METHODS)
        ax.set_title(f"{layout}, ε = {epsilon}")
axes[0, 0].legend()
save(figure, "iterated_figure_3")
