"""The multilevel method on the elevation model that matplotlib ships: error against terms kept."""

import numpy as np
from figures import panels, rms, save
from matplotlib.cbook import get_sample_data

import gensym

heights = get_sample_data("jacksboro_fault_dem.npz")["elevation"]
sites, values = np.indices(heights.shape).reshape(2, -1).T, heights.ravel()
figure, ax = panels(xlabel=f"terms kept, for {len(sites):,} heights", ylabel="RMS error (m)")
print("order | threshold | terms | RMS error")
for order in (2, 4):
    terms, errors = [], []
    for threshold in (0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2):
        model = gensym.Multilevel(gensym.derive("gaussian", 2, order), threshold=threshold)
        errors.append(rms(model.fit(sites, values).predict(sites) - values))
        terms.append(model.n_terms_)
        print(f"{order} | {threshold} | {terms[-1]} | {errors[-1]:.1f}")
    ax.loglog(terms, errors, "o-", label=f"order {order}")
ax.set_yticks([3, 5, 10, 20, 40], [3, 5, 10, 20, 40])
ax.set_yticks([], minor=True)
ax.legend()
save(figure, "terrain_compression")
