"""scikit-learn's conventions for a regressor, kept without depending on scikit-learn."""

import inspect
import reprlib
from typing import Any, Self

from gensym.errors import InputError
from gensym.support.checks import as_choice

_FIT_METADATA = "sample_weight", "gradients"


class Estimator:
    """A subclass stores each argument of its constructor untouched, under the same name.

    The methods that import scikit-learn serve its meta-estimators alone.
    """

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The arguments of the constructor, as they were given.

        Parameters
        ----------
        deep : bool
            For scikit-learn. It changes nothing, since no argument is an estimator.

        Returns
        -------
        dict
            Each argument under its name.

        Examples
        --------
        >>> from gensym import MLS
        >>> MLS(degree=2).get_params()
        {'kernel': None, 'degree': 2, 'scale': None, 'neighbors': None}
        """
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        """Change arguments of the constructor, for the next `fit`.

        Parameters
        ----------
        **params
            The new values, by name.

        Returns
        -------
        Solver
            This solver.

        Examples
        --------
        >>> from gensym import MLS
        >>> MLS().set_params(degree=2)
        MLS(degree=2)
        """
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
        """For scikit-learn's metadata routing: which optional arguments each method asks for.

        By default each asks for all of its own, so that none is dropped in silence.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRequest
            The requests of `fit`, `predict` and `score`.

        Examples
        --------
        >>> from gensym import RBF
        >>> RBF().get_metadata_routing().predict.requests
        {'return_std': True}
        """
        from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object

        if hasattr(self, "_metadata_request"):  # the name under which `clone` copies it
            return get_routing_for_object(self._metadata_request)
        request = MetadataRequest(owner=type(self).__name__)
        for argument in _FIT_METADATA:
            request.fit.add_request(param=argument, alias=True)
        request.score.add_request(param="sample_weight", alias=True)
        request.predict.add_request(param="return_std", alias=True)
        return request

    def set_fit_request(self, **aliases: bool | str | None) -> Self:
        """Tell scikit-learn whether, or under what alias, to route each argument of `fit`.

        Parameters
        ----------
        **aliases : bool, str or None
            For `sample_weight` or `gradients`: True to receive it, False not to, None to make it an
            error, or the other name under which it is passed.

        Returns
        -------
        Solver
            This solver.

        Examples
        --------
        >>> from gensym import RBF
        >>> step = RBF().set_fit_request(sample_weight="precisions")
        """
        for argument, alias in aliases.items():
            self._request("fit", as_choice(argument, "a request", _FIT_METADATA), alias)
        return self

    def set_score_request(self, *, sample_weight: bool | str | None) -> Self:
        """Tell scikit-learn whether, or under what alias, to route `sample_weight` to `score`.

        Parameters
        ----------
        sample_weight : bool, str or None
            As in `set_fit_request`.

        Returns
        -------
        Solver
            This solver.

        Examples
        --------
        >>> from gensym import RBF
        >>> step = RBF().set_score_request(sample_weight=False)
        """
        return self._request("score", "sample_weight", sample_weight)

    def set_predict_request(self, *, return_std: bool | str | None) -> Self:
        """Tell scikit-learn whether, or under what alias, to route `return_std` to `predict`.

        Parameters
        ----------
        return_std : bool, str or None
            As in `set_fit_request`.

        Returns
        -------
        Solver
            This solver.

        Examples
        --------
        >>> from gensym import RBF
        >>> step = RBF().set_predict_request(return_std=False)
        """
        return self._request("predict", "return_std", return_std)

    def _request(self, method: str, argument: str, alias: bool | str | None) -> Self:
        request = self.get_metadata_routing()
        getattr(request, method).add_request(param=argument, alias=alias)
        self._metadata_request = request
        return self

    def _take_state(self, fitted: Self) -> None:
        # A scikit-learn pipeline pins objects of its own to each step, and wants them back.
        pinned = {n: v for n, v in vars(self).items() if type(v).__module__.startswith("sklearn.")}
        self.__dict__ = pinned | vars(fitted)
