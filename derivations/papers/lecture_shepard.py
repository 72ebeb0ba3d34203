"""The lecture's stationary Shepard approximation, with the radius N^(−1/s), in 1-D to 6-D."""

import warnings

import numpy as np
from figures import panels, rms, save

import gensym
from gensym.testing import halton


def bump(X):
    return np.prod(4 * X * (1 - X), axis=1)


# So small a radius leaves some points with no site; their neighbourhoods are widened.
warnings.simplefilter("ignore", gensym.GensymWarning)
counts = 2 ** np.arange(6, 17, 2)
figure, ax = panels(xlabel="Halton sites", ylabel="RMS error")
for dim in range(1, 7):
    targets, errors = np.random.default_rng(0).random((500, dim)), []
    for count in counts:
        sites = halton(count, dim)
        model = gensym.MLS("wendland_c2", degree=0, scale=count ** (-1 / dim))
        errors.append(rms(model.fit(sites, bump(sites)).predict(targets) - bump(targets)))
    order = -dim * np.polyfit(np.log(counts), np.log(errors), 1)[0]
    print(f"{dim}-D: order {order:.2f}")
    ax.loglog(counts, errors, "o-", label=f"{dim}-D")
ax.legend(ncols=2)
save(figure, "lecture_shepard")
