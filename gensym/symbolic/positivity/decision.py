"""The order in which the rules are tried, and the time that each may take."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import sympy as sp
from sympy.polys.polyerrors import BasePolynomialError

from gensym.support.precision import precision
from gensym.support.timelimit import clock
from gensym.symbolic.analysis.landmarks import landmarks, sample
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.signs import sign
from gensym.symbolic.expression.budget import attempt
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import with_positive_symbols
from gensym.symbolic.fourier.transform import has_transform
from gensym.symbolic.positivity import closure, necessary
from gensym.symbolic.positivity.band_limited import band_limited
from gensym.symbolic.positivity.bessel_reduction import bessel_reduction
from gensym.symbolic.positivity.compact_tail import compact_tail
from gensym.symbolic.positivity.convolution import euclid_hat, square
from gensym.symbolic.positivity.exact_sign import exact_sign
from gensym.symbolic.positivity.gram import gram
from gensym.symbolic.positivity.moment_sequence import moment_sequence, moments_grow
from gensym.symbolic.positivity.monotone import completely_monotone, micchelli
from gensym.symbolic.positivity.negative import evidence, negative_transform
from gensym.symbolic.positivity.oscillating import damped_bessel, damped_cosine
from gensym.symbolic.positivity.polya import askey, polya
from gensym.symbolic.positivity.power_tail import power_tail
from gensym.symbolic.positivity.scale_mixtures import scale_mixture
from gensym.symbolic.positivity.scaling import without_scales
from gensym.symbolic.positivity.transform_sign import transform_sign
from gensym.symbolic.positivity.verdict import Rule, Verdict, show

T = TypeVar("T")

_GIVING_UP = (Unsupported, NotImplementedError, BasePolynomialError, sp.PoleError)
_SHARE = 0.4  # of the time, for any one rule

# These may prove or disprove. All of them take Ψ(0) to be finite and positive.
_QUICK: tuple[Rule, ...] = (exact_sign, bessel_reduction, askey, moment_sequence, damped_cosine)
_THOROUGH: tuple[Rule, ...] = (
    completely_monotone,
    compact_tail,
    euclid_hat,
    polya,
    square,
    damped_bessel,
    band_limited,
    transform_sign,
)
# These need no closed transform, and take inexact coefficients too.
_GENERAL: tuple[Rule, ...] = (power_tail,)
# These can only disprove. Those that give a witness come first.
_REFUTATIONS: tuple[Rule, ...] = (necessary.no_peak, gram)
_THEOREMS_AGAINST: tuple[Rule, ...] = (
    *(necessary.growth, necessary.singular, necessary.knots, necessary.origin),
    moments_grow,
)


def decide(radial: Radial, timeout: float) -> Verdict:
    """The verdict on strict positive definiteness, within `timeout` seconds.

    It counts a setback only if more time could have changed its status or its orders.
    """
    search, before = _RuleSearch(timeout), clock().setbacks
    with precision():
        attempt(lambda: search.run(with_positive_symbols(radial)[0]), timeout)
        if search.is_final:
            clock().setbacks = before
        late = clock().setbacks != before
        return search.verdict or Verdict("undecided", search.undecided_reason(radial, late))


class _RuleSearch:
    """One verdict in the making. What it holds stays true if time runs out at any point."""

    def __init__(self, timeout: float) -> None:
        self.timeout, self.is_final = timeout, False
        self.verdict: Verdict | None = None
        self.evidence: str | None = None
        self._proofs: dict[Radial, Verdict | None] = {}

    def run(self, radial: Radial) -> None:
        radial, preface = self._simplified(radial)
        if radial.fitted:
            preface += "This is of the fit to the callable, trusted to 1e-9 of its height. "
        elif names := ", ".join(sorted(map(str, radial.parameters))):
            preface += f"Take any positive {names}. "
        if not (verdict := self._first(self._all_rules(radial), radial)):
            return
        self.verdict = verdict = replace(verdict, reason=preface + verdict.reason)
        before = clock().setbacks
        if verdict.status == "disproved" and (found := self._try(self._conditional, radial)):
            order, factor, reason = found
            self.verdict = replace(
                verdict,
                reason=f"{verdict.reason} {reason}",
                conditional_order=order if factor > 0 else None,
                negated_order=order if factor < 0 else None,
            )
        self.is_final = clock().setbacks == before

    def undecided_reason(self, radial: Radial, late: bool) -> str:
        if radial.fitted:
            cause = "The kernel is fitted to a Python callable, so nothing can be proved of it."
        elif late:
            cause = f"Time ran out (timeout={self.timeout:g})."
        else:
            cause = "No rule settles it."
        if names := ", ".join(sorted(map(str, radial.parameters))):
            return f"{cause} The verdict may depend on {names}: give params={{...}} or a dim."
        return f"{cause} {self.evidence or 'No negative value was found.'}"

    def _simplified(self, radial: Radial) -> tuple[Radial, str]:
        """A kernel with the same verdict, and why it has it."""
        preface, made = "", radial.construction
        if not radial.exact and not radial.fitted and made and len(made.coefficients) == 1:
            low = made.coefficients[0] - made.radii[0]
            if low.is_positive and (inner := self._prove(made.weight)):
                self._proofs[radial] = inner
                preface = "Ψ is a positive multiple of its weight, so take that for Ψ. "
        radial, scales = self._try(without_scales, radial) or (radial, [])
        if scales:
            names = " = ".join(map(str, scales))
            preface += f"Take {names} = 1, which only stretches and scales Ψ. "
        return radial, preface

    def _all_rules(self, radial: Radial) -> Iterator[Rule]:
        yield self._proofs.get
        if not radial.fitted:
            yield partial(closure.construction, prove=self._prove)
        yield necessary.unbounded
        yield from self._quick_rules(radial)
        thorough = self._thorough_rules(radial)
        refutations = _REFUTATIONS + (_THEOREMS_AGAINST if radial.exact else ())
        scan = (
            []
            if radial.parameters or not has_transform(radial)
            else [self._sample, negative_transform]
        )
        if scan and landmarks(radial).ripples:
            yield from (*thorough, *refutations, *scan)
        else:
            # Unless the tail ripples, a scan is quick, and spares all but the first two proofs.
            yield from (*thorough[:2], *scan, *thorough[2:], *refutations)
        yield from _GENERAL

    def _sample(self, radial: Radial) -> None:
        self.evidence = evidence(radial)

    def _quick_rules(self, radial: Radial) -> tuple[Rule, ...]:
        provable = radial.exact and not radial.fitted and self._try(_has_peak, radial)
        return _QUICK if provable else ()

    def _thorough_rules(self, radial: Radial) -> list[Rule]:
        if not radial.exact or radial.fitted or not self._try(_peak_is_highest, radial):
            return []
        combined = (scale_mixture, closure.sums, closure.products, closure.descent)
        return [*_THOROUGH, *(partial(rule, prove=self._prove) for rule in combined)]

    def _prove(self, radial: Radial) -> Verdict | None:
        """A proof for a part of the kernel. A disproof of a part says nothing of the whole."""
        if radial not in self._proofs:
            self._proofs[radial] = None
            verdict = self._first(self._quick_rules(radial), radial)
            verdict = verdict or self._first(self._thorough_rules(radial), radial)
            self._proofs[radial] = verdict if verdict and verdict.status == "proved" else None
        return self._proofs[radial]

    def _conditional(self, radial: Radial) -> tuple[int, int, str] | None:
        """The order, the sign and the reason."""
        if not radial.exact or (height := necessary.peak(radial)).is_infinite:
            return None
        if sign(height) == -1 and (inner := self._prove(closure.shifted(radial, -1, sp.S.Zero))):
            return 0, -1, f"−Ψ is strictly positive definite: {inner.reason}"
        if radial.support != sp.oo or (not radial.parameters and landmarks(radial).decays):
            return None
        if found := self._try(micchelli, radial):
            return found
        sill = limit(radial.pieces[-1].expr, sp.oo)
        factor = sill.is_finite and sign(height - sill)
        if not factor or not (inner := self._prove(closure.shifted(radial, factor, sill))):
            return None
        reason = (
            f"{'Ψ' if factor > 0 else '−Ψ'} is strictly conditionally positive definite of order "
            f"1, because less its limit {show(factor * sill)} it is definite: {inner.reason}"
        )
        return 1, factor, reason

    def _first(self, rules: Iterable[Rule], radial: Radial) -> Verdict | None:
        return next(filter(None, (self._try(rule, radial) for rule in rules)), None)

    def _try(self, step: Callable[[Radial], T], radial: Radial) -> T | None:
        with suppress(*_GIVING_UP):
            return attempt(partial(step, radial), _SHARE * self.timeout)
        return None


def _has_peak(radial: Radial) -> bool:
    height = necessary.peak(radial)
    return not height.is_infinite and sign(height) == 1


def _peak_is_highest(radial: Radial) -> bool:
    """Whether a proof is worth seeking."""
    if not _has_peak(radial):
        return False
    if radial.parameters:
        return True
    heights = np.abs(sample(radial, landmarks(radial).length * 2.0 ** np.arange(-4, 12)))
    return not (heights > (1 + 1e-9) * float(necessary.peak(radial))).any()
