"""Iterated AMLS, Figure 4: a larger ε saturates sooner."""

from figures import panels, save
from iterated_setting import errors_in_1d

figure, axes = panels(1, 2, xlabel="sites", ylabel="RMS error after 10 iterations")
for ax, layout in zip(axes, ("uniform", "Halton"), strict=True):
    for epsilon in (0.8, 0.6, 0.4):
        counts, table = errors_in_1d(layout, epsilon)
        ax.loglog(counts, table[:, 1], label=f"ε = {epsilon}")
        print(f"{layout}, ε = {epsilon}: {table[-1, 1]:.1e} at {counts[-1]} sites")
    ax.set_title(layout)
axes[0].legend()
save(figure, "iterated_figure_4")
