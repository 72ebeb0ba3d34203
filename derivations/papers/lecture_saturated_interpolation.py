"""The lecture's saturated Gaussian interpolation, with the width √D·h."""

import numpy as np
from figures import panels, rms, save
from iterated_setting import interpolant

from gensym.testing import grid, mollified_franke

counts, targets = 2 ** np.arange(2, 12) + 1, np.random.default_rng(0).random(2000)
figure, ax = panels(xlabel="sites", ylabel="RMS error")
for D in (0.5, 1, 1.5, 2, 3):
    fits = (
        interpolant(grid(n, 1), mollified_franke(grid(n, 1)), D**0.5 / (n - 1), targets)
        for n in counts
    )
    ax.loglog(counts, [rms(fit - mollified_franke(targets)) for fit in fits], label=f"D = {D}")
ax.legend()
save(figure, "lecture_saturated_interpolation")
