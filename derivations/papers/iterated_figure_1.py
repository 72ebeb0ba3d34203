"""Iterated AMLS, Figure 1, and the lecture's copy of it: error against ε on 1,089 Halton points."""

import numpy as np
from figures import panels, save
from iterated_setting import METHODS, errors

from gensym.testing import grid, halton

epsilons = np.arange(2, 41) / 20
table = np.array([errors(halton(1089, 2), grid(40, 2), e, 1 / 32) for e in epsilons])
print("ε", *METHODS, sep=" | ")
for epsilon, row in zip(epsilons, table, strict=True):
    print(f"{epsilon:.2f}", *(f"{error:.4e}" for error in row), sep=" | ")

figure, axes = panels(1, 2, xlabel="ε", ylabel="RMS error")
for ax, shown in zip(axes, (epsilons <= 2, epsilons <= 0.6), strict=True):
    ax.semilogy(epsilons[shown], table[shown], label=METHODS)
axes[0].legend()
save(figure, "iterated_figure_1")
