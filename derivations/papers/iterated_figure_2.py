"""Iterated AMLS, Figure 2: what decides convergence, for the matrix of Figure 1."""

import numpy as np
from figures import panels, save
from iterated_setting import iterated
from scipy.spatial.distance import cdist

from gensym.testing import halton, mollified_franke

sites, epsilons, table = halton(1089, 2), np.arange(2, 21) / 10, []
print("ε | row sum | top eigenvalue | ‖I − A‖ | condition number")
for epsilon in epsilons:
    model = iterated(epsilon, 1 / 32, 0).fit(sites, mollified_franke(sites))
    spectrum = np.linalg.eigvalsh(model.kernel_(cdist(sites, sites) / model.scale_))
    spectrum *= model.eigenvalue_ / spectrum[-1]
    condition = spectrum[-1] / abs(spectrum).min()
    table.append([model.row_sum_, model.eigenvalue_, abs(1 - spectrum).max(), condition])
    print(f"{epsilon:.1f}", *(f"{entry:.5g}" for entry in table[-1]), sep=" | ")

figure, (left, right) = panels(1, 2, xlabel="ε")
left.plot(epsilons, np.array(table)[:, :3], label=["row sum", "top eigenvalue", "‖I − A‖"])
left.axhline(2, color="grey", linestyle=":")
left.legend()
right.semilogy(epsilons, np.array(table)[:, 3])
right.set_ylabel("condition number")
save(figure, "iterated_figure_2")
