"""The rules, and the fixed order in which they are tried.

The verdict is that of the first rule in this order that answers. No rule has seconds of its own,
so less time can only turn a verdict into "undecided".
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

import sympy as sp
from sympy.polys.polyerrors import BasePolynomialError

from gensym.errors import GensymError
from gensym.support.precision import precision
from gensym.support.timelimit import clock
from gensym.symbolic.expression.budget import attempt
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import with_positive_symbols
from gensym.symbolic.positivity import closure, necessary, recheck
from gensym.symbolic.positivity.band_limited import band_limited
from gensym.symbolic.positivity.bessel_reduction import bessel_reduction
from gensym.symbolic.positivity.compact_tail import compact_tail
from gensym.symbolic.positivity.conditional import with_order
from gensym.symbolic.positivity.convolution import euclid_hat, square
from gensym.symbolic.positivity.exact_sign import exact_sign
from gensym.symbolic.positivity.gram import large_gram, small_gram
from gensym.symbolic.positivity.imaginary_axis import ridge
from gensym.symbolic.positivity.moment_sequence import moment_sequence, moments_grow
from gensym.symbolic.positivity.monotone import completely_monotone, micchelli
from gensym.symbolic.positivity.nearest_singularity import nearest_singularity
from gensym.symbolic.positivity.negative import evidence, negative_transform
from gensym.symbolic.positivity.oscillating import damped_bessel, damped_cosine
from gensym.symbolic.positivity.polya import askey, polya, short_polya
from gensym.symbolic.positivity.power_tail import power_tail
from gensym.symbolic.positivity.preconditions import (
    has_exact_peak,
    if_scanned,
    is_candidate,
    is_exact_candidate,
    is_polynomial_candidate,
    on_expansions,
)
from gensym.symbolic.positivity.rounding import rounding_remark
from gensym.symbolic.positivity.scale_mixtures import scale_mixture
from gensym.symbolic.positivity.scaling import without_scales
from gensym.symbolic.positivity.schedule import DISPROVES, EITHER, PROVES, RuleTrial, first_answer
from gensym.symbolic.positivity.transform_sign import transform_sign
from gensym.symbolic.positivity.verdict import Rule, Verdict

T = TypeVar("T")

_GIVING_UP = (Unsupported, NotImplementedError, BasePolynomialError, sp.PoleError, GensymError)
_FAULTS = (ArithmeticError, TypeError, ValueError)  # as SymPy and NumPy raise on odd formulas
_PATIENCE = 0.2  # of the time, after which a rule lets those of the opposite kind go first
_FEW_INTERVALS = 800
_MOST_NESTING = 8  # of the parts of a kernel

# These take Ψ(0) to be finite and positive, and the kernel to be exact. Cheap ones come first.
_QUICK: tuple[Rule, ...] = (exact_sign, bessel_reduction, askey, moment_sequence, damped_cosine)
_FIRST: tuple[Rule, ...] = (completely_monotone, compact_tail)
_THOROUGH: tuple[Rule, ...] = (
    *(euclid_hat, short_polya, square),
    *(damped_bessel, band_limited, transform_sign),
)
# These are the costliest, and also take a derived kernel whose coefficients are balls.
_GENERAL: tuple[Rule, ...] = (power_tail, nearest_singularity, ridge)
# Any of the above may prove or disprove, but for these.
_ONLY_PROVING = (completely_monotone, euclid_hat, short_polya, polya, square)
# These prove a kernel from its parts: first by the cheap rules, and then by the general ones.
_SPLITS = (scale_mixture, closure.sums, closure.products)
_COMBINATIONS = (*_SPLITS, closure.descent)
# These only disprove. The first give a witness, and the others need exact expansions.
_REFUTATIONS: tuple[Rule, ...] = (necessary.no_peak, small_gram)
_THEOREMS_AGAINST: tuple[Rule, ...] = (
    *(necessary.growth, necessary.singular, necessary.knots, necessary.origin),
    *(necessary.analytic, necessary.far_value, necessary.waves, moments_grow),
    necessary.negative_mass,
)


def decide(radial: Radial, timeout: float, *, with_orders: bool = True) -> Verdict:
    """The verdict on strict positive definiteness, within `timeout` seconds.

    It counts a setback only if more time could have changed its status or its orders.
    Without `with_orders`, a disproof ends the search, and no conditional order is sought.
    """
    search, before = _RuleSearch(_PATIENCE * timeout, with_orders), clock().setbacks
    with precision():
        attempt(lambda: search.run(with_positive_symbols(radial)[0]), timeout)
        if search.is_final:
            clock().setbacks = before
        late = f"Time ran out (timeout={timeout:g})" if clock().setbacks != before else ""
        if not (verdict := search.verdict):
            return Verdict("undecided", search.undecided_reason(radial, late))
        if late:
            return replace(verdict, reason=f"{verdict.reason} {late} on its conditional order.")
        return verdict


class _RuleSearch:
    """One verdict in the making. What it holds stays true if time runs out at any point."""

    def __init__(self, patience: float, with_orders: bool) -> None:
        self.patience, self.with_orders, self.is_final = patience, with_orders, False
        self.verdict: Verdict | None = None
        self.evidence: str | None = None
        self.doubt: str | None = None  # why the pieces are not to be trusted
        self.fault: str | None = None
        self._try_once = cache(self._try)
        self._on_part = cache(self._judge_part)

    def run(self, radial: Radial) -> None:
        radial, preface = self._simplified(radial)
        self.doubt = self._try(_doubt, radial)
        trials = self._witness_trials(radial) if self.doubt else self._trials(radial)
        if not (verdict := first_answer(trials, self.patience)):
            return
        if verdict.status == "proved" and (objection := self._try(recheck.objection, radial)):
            self.doubt = f"a proof from its pieces was withdrawn, since {objection}"
            if not (verdict := first_answer(self._witness_trials(radial), self.patience)):
                return
        remark = self._try(partial(rounding_remark, verdict), radial) or ""
        verdict, before = replace(verdict, reason=preface + verdict.reason), clock().setbacks
        self.verdict = replace(verdict, reason=verdict.reason + remark)
        if verdict.status == "disproved" and self.with_orders and radial.exact and not self.doubt:
            orders = partial(with_order, verdict, prove=self._prover(), criterion=micchelli)
            verdict = self._try(orders, radial) or verdict
            self.verdict = replace(verdict, reason=verdict.reason + remark)
        self.is_final = clock().setbacks == before

    def undecided_reason(self, radial: Radial, late: str) -> str:
        if radial.fitted:
            cause = "The kernel is a table, like the fit to a callable, so nothing can be proved."
        elif late:
            cause = f"{late}."
        elif self.doubt:
            cause = f"Only a witness could settle it: {self.doubt}."
        else:
            cause = f"No rule settles it{f' (one met {self.fault})' if self.fault else ''}."
        if names := ", ".join(sorted(map(str, radial.parameters))):
            return f"{cause} The verdict may depend on {names}: give params={{...}} or a dim."
        return f"{cause} {self.evidence or 'No negative value was found.'}"

    def _simplified(self, radial: Radial) -> tuple[Radial, str]:
        """A kernel with the same verdict, and why it has it."""
        if radial.fitted:
            return radial, "This is of the kernel's table, a fit trusted to 1e-9 of its height. "
        preface, found = "", self._try(without_scales, radial) if radial.cut_proved else None
        if found and found[1]:
            radial, names = found[0], " = ".join(map(str, found[1]))
            preface = f"Take {names} = 1, which only stretches and scales Ψ. "
        if names := ", ".join(sorted(map(str, radial.parameters))):
            preface += f"Take any positive {names}. "
        return radial, preface

    def _trials(self, radial: Radial) -> Iterator[RuleTrial]:
        def refuting(*rules: Rule) -> Iterator[RuleTrial]:
            return (RuleTrial(partial(self._answer, rule, radial), DISPROVES) for rule in rules)

        def scanning(ripples: bool | None, scan: Rule) -> Iterator[RuleTrial]:
            rules = (self._sample, scan)
            return refuting(*(partial(if_scanned, rule, ripples) for rule in rules))

        by_any, by_cheap = self._prover(), self._prover(is_general=False)
        yield from self._from_parts(radial, (_multiple, closure.construction), by_any, None)
        yield from refuting(partial(on_expansions, necessary.unbounded))
        yield from self._direct(radial, _QUICK, has_exact_peak)
        yield from self._direct(radial, _FIRST, is_exact_candidate)
        yield from self._direct(radial, (nearest_singularity,), is_candidate)
        yield from self._direct(radial, (power_tail,), is_polynomial_candidate)
        yield from self._from_parts(radial, (scale_mixture,), by_cheap, is_exact_candidate)
        # A scan is quick, unless the tail ripples or its quadrature needs many intervals.
        yield from scanning(False, partial(negative_transform, intervals=_FEW_INTERVALS))
        yield from self._direct(radial, _THOROUGH, is_exact_candidate)
        yield from refuting(*_REFUTATIONS)
        yield from refuting(*(partial(on_expansions, rule) for rule in _THEOREMS_AGAINST))
        yield from self._from_parts(radial, _COMBINATIONS, by_cheap, is_exact_candidate)
        yield from self._direct(radial, _GENERAL, is_candidate)
        yield from self._from_parts(radial, _SPLITS, by_any, is_exact_candidate)
        yield from self._direct(radial, (polya,), is_exact_candidate)
        yield from refuting(large_gram)
        yield from scanning(None, negative_transform)

    def _witness_trials(self, radial: Radial) -> Iterator[RuleTrial]:
        def with_witness(rule: Rule) -> Verdict | None:
            verdict = self._answer(rule, radial)
            return verdict if verdict and verdict.witness else None

        scan = partial(if_scanned, self._sample, None)
        rules: tuple[Rule, ...] = (scan, *_REFUTATIONS, large_gram)
        return (RuleTrial(partial(with_witness, rule), DISPROVES) for rule in rules)

    def _direct(
        self, radial: Radial, rules: Iterable[Rule], test: Callable[[Radial], bool]
    ) -> Iterator[RuleTrial]:
        for rule in rules:
            statuses = PROVES if rule in _ONLY_PROVING else EITHER
            yield RuleTrial(partial(self._answer, rule, radial, test), statuses)

    def _from_parts(
        self,
        radial: Radial,
        rules: Iterable[Callable[..., Verdict | None]],
        prove: Rule,
        test: Callable[[Radial], bool] | None,
    ) -> Iterator[RuleTrial]:
        for rule in rules:
            yield RuleTrial(partial(self._answer, partial(rule, prove=prove), radial, test), PROVES)

    def _prover(self, is_general: bool = True, within: tuple[Radial, ...] = ()) -> Rule:
        """It proves a part of the kernel. A disproof of a part says nothing of the whole."""

        def prove(part: Radial) -> Verdict | None:
            verdict = None if part in within else self._on_part(part, is_general, within)
            return verdict if verdict and verdict.status == "proved" else None

        return prove

    def _judge_part(
        self, radial: Radial, is_general: bool, within: tuple[Radial, ...]
    ) -> Verdict | None:
        if radial.fitted or not radial.cut_proved or len(within) == _MOST_NESTING:
            return None
        if is_general and (found := self._on_part(radial, False, within)):
            return found
        inner = self._prover(is_general, (*within, radial))
        if is_general:
            trials = [*self._direct(radial, _GENERAL, is_candidate)]
        else:
            trials = [*self._direct(radial, _QUICK, has_exact_peak)]
            trials += self._direct(radial, _FIRST + _THOROUGH, is_exact_candidate)
        rules = _SPLITS if is_general else _COMBINATIONS
        trials += self._from_parts(radial, rules, inner, is_exact_candidate)
        return next(filter(None, (trial.run() for trial in trials)), None)

    def _sample(self, radial: Radial) -> None:
        self.evidence = evidence(radial)

    def _answer(
        self, rule: Rule, radial: Radial, test: Callable[[Radial], bool] | None = None
    ) -> Verdict | None:
        """The rule's verdict, if the kernel passes the test, and any witness its second check."""
        if test and not self._try_once(test, radial):
            return None
        verdict = self._try_once(rule, radial)
        if verdict and verdict.witness:
            return verdict if self._try(partial(recheck.holds, verdict.witness), radial) else None
        return verdict

    def _try(self, step: Callable[[Radial], T], radial: Radial) -> T | None:
        try:
            return attempt(partial(step, radial))
        except _GIVING_UP:
            return None
        except _FAULTS as error:
            self.fault = self.fault or f"a {type(error).__name__}"
            return None


def _doubt(radial: Radial) -> str | None:
    if radial.fitted or not radial.cut_proved:
        return "the places where its formula changes, or has a pole, were not all proved"
    return recheck.discrepancy(radial)


def _multiple(radial: Radial, prove: Rule) -> Verdict | None:
    """An inexact kernel of order 2, whose weight may still be exact."""
    made = radial.construction
    if radial.exact or not made or len(made.coefficients) > 1:
        return None
    if not made.coefficients[0] > made.radii[0] or not (inner := prove(made.weight)):
        return None
    preface = "Ψ is a positive multiple of its weight, so take that for Ψ."
    return replace(inner, reason=f"{preface} {inner.reason}")
