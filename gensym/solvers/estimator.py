"""scikit-learn's conventions for a regressor, kept without depending on scikit-learn."""

import inspect
import reprlib
from typing import Any, Self

from gensym.errors import InputError


class Estimator:
    """A subclass stores each argument of its constructor untouched, under the same name.

    The methods that import scikit-learn are called by it alone.
    """

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        if unknown := params.keys() - self.get_params().keys():
            raise InputError(f"{type(self).__name__} has no argument {min(unknown)!r}.")
        vars(self).update(params)
        return self

    def __repr__(self) -> str:
        brief = reprlib.Repr()
        brief.maxstring = brief.maxother = 80
        changed = [
            f"{name}={brief.repr(getattr(self, name))}"
            for name, parameter in inspect.signature(type(self)).parameters.items()
            if repr(getattr(self, name)) != repr(parameter.default)
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_features_in_")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        targets = TargetTags(required=True, multi_output=True)
        return Tags("regressor", targets, regressor_tags=RegressorTags())

    def get_metadata_routing(self) -> Any:
        """For scikit-learn: `fit` and `score` take no metadata, and sample weights are an error."""
        from sklearn.utils.metadata_routing import MetadataRequest

        request = MetadataRequest(owner=type(self).__name__)
        # A pipeline routes the name even when it has no weights, so the name must be known. The
        # alias None then refuses real weights, which False or no entry would silently withhold.
        for method in request.fit, request.score:
            method.add_request(param="sample_weight", alias=None)
        return request

    def _take_state(self, fitted: Self) -> None:
        # A scikit-learn pipeline pins objects of its own to each step, and wants them back.
        pinned = {n: v for n, v in vars(self).items() if type(v).__module__.startswith("sklearn.")}
        self.__dict__ = pinned | vars(fitted)
