"""Put random kernels to gensym, and compare each answer with the oracle's.

python tests/campaign/judge.py [first seed] [number of kernels]
"""

import math
import re
import sys
import time
import warnings
import zlib
from collections import Counter
from fractions import Fraction

import sympy as sp
from families import draw
from oracle import NOISE, Laplacian, Polynomial, Truth

import gensym
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.moments.existence import existence
from gensym.symbolic.positivity.necessary import peak

CAMPAIGN = range(1200)


class Findings:
    """The wrong answers, and a count of what was answered and of what was checked."""

    def __init__(self, emits):
        self.wrong, self.tally, self.emits = [], Counter(), emits

    def expect(self, what, holds, detail):
        self.tally[f"{what} checked"] += 1
        if not holds:
            self.wrong.append(f"{what}: {detail}")


def judge(case):
    # Emitting a kernel takes longer than all else, so only one in ten is also called.
    found = Findings(emits=zlib.crc32(str(case).encode()) % 10 == 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gensym.GensymWarning)
        symbolic = _asked(case, case.text, found)
        for index, (a, weight) in enumerate(case.instances.items()):
            truth = _truth(case, weight)
            if symbolic:
                _compare(*symbolic, truth, a, found)
            # The value 1 is where exponents collide; the other changes with the formula.
            if a == "1" or (a and index == len(case.text) % len(case.instances)):
                fixed = _asked(case, case.text, found, params={"a": Fraction(a)})
                if fixed:
                    _compare(*fixed, truth, None, found)
    return found


def _truth(case, weight):
    if case.order is None:
        return Truth(weight, case.dim)
    return (Laplacian if case.method == "laplacian" else Polynomial)(weight, case.dim, case.order)


def _asked(case, text, found, **options):
    try:
        if case.order:
            k = gensym.derive(text, case.dim, case.order, method=case.method, **options)
        else:
            k = gensym.Kernel(text, case.dim, **options)
    except gensym.GensymError:
        if None not in case.instances and not options:
            found.tally["refused with a free parameter"] += 1
        else:
            found.tally["refused rightly" if _has_no_kernel(case) else "refused"] += 1
        return None
    report = gensym.verify(k)
    found.tally[report.spd.status] += 1
    return k, report


def _has_no_kernel(case):
    if not case.order:
        return False
    truth = _truth(case, case.instances[None])
    return not truth.exists or abs(truth.source.moment(0)[0]) < 1e-20


def _compare(k, report, truth, a, found):
    """With `a`, the report is of the formula with a free parameter, and the truth of that value."""
    if not getattr(truth, "exists", True):
        found.expect("derivation", False, "its moments do not exist")
        return
    _verdict(report.spd, truth, a, found)
    _moments(k, report, truth, a, found)
    if a is None:
        _at_the_origin("value at 0", lambda: peak(k._radial), truth, found)
        if found.emits:
            _at_the_origin("emitted value at 0", lambda: k(0.0), truth, found)


def _at_the_origin(what, answer, truth, found):
    try:
        value, height = float(answer()), float(truth.peak)
    except (gensym.GensymError, Unsupported):
        found.tally[f"{what} unknown"] += 1
    else:
        is_close = math.isclose(value, height, rel_tol=1e-7, abs_tol=0 if height else 1e-14)
        found.expect(what, is_close, f"{value}, but it is {height}")


def _verdict(spd, truth, a, found):
    if spd.status == "undecided":
        return
    definite = truth.definite
    fails = not 0 < truth.peak < math.inf or truth.least_transform() < -NOISE
    assert not (definite and fails), f"the oracle contradicts itself at a = {a}"
    fails, where = fails or definite is False, f"{spd.status} (a = {a}): {spd.reason}"
    if spd.status == "proved":
        found.expect("proof", not fails, where)
        return
    if a is None and spd.frequency is not None and not math.isnan(truth.transform(spd.frequency)):
        value = truth.transform(spd.frequency)
        found.expect("frequency", value < NOISE, f"the transform is {value}; {where}")
        fails = fails or value < -NOISE
    if a is None and spd.witness:
        value, size = truth.quadratic_form(spd.witness.points, spd.witness.coefficients)
        if not math.isnan(value):
            agrees = abs(value - spd.witness.value) <= 1e-3 * abs(value) + 1e-9 * size
            found.expect("witness", agrees, f"its form is {value}; {spd.witness.value}; {where}")
            fails = fails or value < 0
    if definite or fails:
        found.expect("disproof", not definite, where)
    else:
        found.tally["disproof beyond the oracle"] += 1


def _moments(k, report, truth, a, found):
    for degree, value, convergence in report.moments:
        true_kind, what = truth.convergence(degree), "moment" if degree else "mass"
        where = f"degree {degree} (a = {a}): {value}, {convergence}"
        if convergence == "unknown":
            found.tally[f"{what} unknown"] += 1
        elif a and value is not None and not _is_claimed(k, degree, a, true_kind):
            found.tally[f"{what} outside its condition"] += 1
        elif value is None or true_kind == "divergent":
            found.expect(what, convergence == true_kind, f"{where}, but it is {true_kind}")
        else:
            true_value, size = truth.moment(degree)
            number = value.subs(dict.fromkeys(value.free_symbols, sp.Rational(a or 1))).evalf(20)
            is_close = number.is_real and abs(float(number) - true_value) <= 1e-7 * size
            found.expect(what, is_close, f"{where}, but it is {true_value}")
            if a is None:
                found.expect("convergence", convergence == true_kind, f"{where}; {true_kind}")
    if a is None:
        is_bound = bool(re.search(r"^order +at least", str(report), re.MULTILINE))
        holds = report.order <= truth.order() if is_bound else report.order == truth.order()
        found.expect("order", holds, f"{report.order}, but it is {truth.order()}")


def _is_claimed(k, degree, a, true_kind):
    """Whether the condition that the report prints beside a moment holds at this value."""
    condition = existence(k._radial, degree).condition
    if condition is None:  # "for those values at which the integral converges"
        return true_kind != "divergent"
    return bool(condition.subs(dict.fromkeys(condition.free_symbols, sp.Rational(a))))


def main(first=0, count=CAMPAIGN.stop):
    total, seen = Counter(), set()
    for seed in range(first, first + count):
        case, start = draw(seed), time.process_time()
        if str(case) in seen:
            continue
        seen.add(str(case))
        found = judge(case)
        total += found.tally + Counter(kernels=1, wrong=bool(found.wrong))
        outcome = [key for key in found.tally if not key.endswith("checked")]
        print(
            f"{seed} {time.process_time() - start:.1f} s {case}: {', '.join(outcome)}", flush=True
        )
        for line in found.wrong:
            print(f"    WRONG {line}")
    print(*(f"{count:6} {key}" for key, count in sorted(total.items())), sep="\n")
    return total["wrong"]


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
