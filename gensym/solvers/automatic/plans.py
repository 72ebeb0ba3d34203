"""Fitting the interpolants that `gensym.fit` has chosen."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gensym.errors import ConvergenceError
from gensym.geometry.sites import Distinct
from gensym.models.schema import saved_fields
from gensym.models.settings import Settings
from gensym.solvers.automatic.ensemble import Ensemble
from gensym.solvers.automatic.levels import Member, WeightedMean
from gensym.solvers.base import Solver
from gensym.solvers.partition.partition import PartitionOfUnity
from gensym.solvers.rbf.rbf import RBF
from gensym.support.checks import Array

LEVEL_DENSE_UP_TO = 2500  # sites of a coarser level, above which an iteration is quicker


class Plan(NamedTuple):
    """An ensemble for some of the columns, and the data that it is to be fitted to."""

    data: Distinct
    columns: Array
    ensemble: Ensemble
    in_patches: bool = False
    iterates: bool = False


def fit_plans(owner: Solver, plans: Sequence[Plan]) -> WeightedMean:
    """The members of all plans, which take and give arrays of the same shapes as their owner."""
    models, weights = [], []
    for plan in plans:
        models += [_member(owner, plan, settings) for settings in plan.ensemble.members]
        is_planned = np.isin(np.arange(owner._columns_), plan.columns)
        weights.append(np.outer(plan.ensemble.weights, is_planned))
    return WeightedMean(models, np.concatenate(weights))


def _member(owner: Solver, plan: Plan, settings: Settings) -> Member:
    model = (PartitionOfUnity if plan.in_patches else RBF)(
        settings.kernel,
        scale=settings.scale,
        degree=settings.degree,
        smoothing=settings.smoothing,
        anisotropy=False if settings.anisotropy is None else settings.anisotropy,
    )
    vars(model).update({name: getattr(owner, name) for name in saved_fields(Solver)})
    if plan.iterates and not plan.in_patches:
        # A residual far below the error of the fit itself would gain nothing.
        tol = float(np.clip(plan.ensemble.error / 1000, 1e-8, 1e-4))
        with suppress(ConvergenceError):
            model.set_params(solver="krylov", tol=tol)._adopt(plan.data, settings, quiet=True)
            return model
        model.set_params(solver="dense", tol=None)
    model._adopt(plan.data, settings, quiet=True)
    return model
