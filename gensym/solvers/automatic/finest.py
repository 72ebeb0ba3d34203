"""The data and the ensemble of the finest level of `gensym.fit`, which holds near the sites."""

from typing import NamedTuple

import numpy as np

from gensym.geometry.pooling import cell_labels, near_copy_labels, pooled, thinned
from gensym.geometry.sites import Distinct, spacing
from gensym.models.settings import plainest, stretched
from gensym.solvers.automatic.ensemble import choose_ensemble
from gensym.solvers.automatic.plans import Plan
from gensym.solvers.tuning.region import Sampling
from gensym.solvers.tuning.search import choose_units, spreads, standardised
from gensym.support.checks import Array

EXACT = 1e-3  # a leave-one-out error below this share of the spread shows that there is no noise


class Choice(NamedTuple):
    """A plan, and how its sites lie."""

    plan: Plan
    sampling: Sampling

    @property
    def is_exact(self) -> bool:
        return self.plan.ensemble.error < EXACT


def choose_finest(data: Distinct, columns: Array) -> Choice:
    """What to fit for these columns. A site and its near-copies count as one site.

    Left out alone, each would be predicted from its copy, noise and all.
    """
    sampling = _sampling(data, columns)
    if (labels := near_copy_labels(sampling.tree)) is None:
        return _choose(data, columns, sampling)
    means = pooled(data, labels)
    choice = _choose(means, columns, Sampling(means.sites, sampling.units))
    if choice.is_exact:
        # With no noise to average, a mean may only blur the values.
        single = thinned(data, labels)
        other = _choose(single, columns, Sampling(single.sites, sampling.units))
        return min(choice, other, key=lambda each: each.plan.ensemble.error)
    ensemble = choice.plan.ensemble
    error = _error_of_rows(ensemble.error, data, means, labels, columns)
    return choice._replace(plan=choice.plan._replace(ensemble=ensemble._replace(error=error)))


def _error_of_rows(
    error: float, data: Distinct, means: Distinct, labels: Array, columns: Array
) -> float:
    """The error at a site that is left out with its copies, from the `error` of their means.

    That one takes the noise of the copies to be independent, and is too high if they share it.
    """
    units = spreads(data.values)[columns]
    independent = error**2 * np.mean((spreads(means.values)[columns] / units) ** 2)
    scatter = ((data.values - means.values[labels])[:, columns] / units) ** 2
    measured = independent * len(means.sites) / len(labels) + np.mean(data.counts * scatter.T)
    return float(min(independent, measured) ** 0.5)


def _sampling(data: Distinct, columns: Array) -> Sampling:
    count, dim = data.sites.shape
    part = standardised(data._replace(values=data.values[:, columns]))
    return Sampling(data.sites, choose_units(part, plainest(dim)) if count >= 4 else None)


def _choose(data: Distinct, columns: Array, sampling: Sampling) -> Choice:
    count, dim = data.sites.shape
    # Patches overlap more, and so pay off later, in more dimensions.
    in_patches = count > (5000 if dim <= 3 else 12_000)
    most = 6 if count <= 2500 else 3 if count <= 50_000 else 1
    part = data._replace(values=data.values[:, columns])
    ensemble = choose_ensemble(part, sampling, in_patches=in_patches, most=most)
    if in_patches and ensemble.is_swamped:
        # A patch has too few sites to average this much noise away, but one of local means has not.
        points = stretched(data.sites, sampling.units)
        # Cells of about eight sites each.
        coarse = pooled(data, cell_labels(points, spacing(points) * 8 ** (1 / dim)))
        if count / 20 < len(coarse.sites) < count / 2:
            plan, wider = _choose(coarse, columns, _sampling(coarse, columns))
            ensemble = plan.ensemble._replace(error=ensemble.error)
            return Choice(plan._replace(ensemble=ensemble), wider)
    return Choice(Plan(data, columns, ensemble, in_patches), sampling)
