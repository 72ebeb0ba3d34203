"""The first answer in a fixed order of rules, whatever the speed of the machine.

A kernel cannot be both proved and disproved. So a rule that only proves cannot pre-empt one that
only disproves, or the reverse, and a slow one may be put off while those of the other kind run. An
answer stands once every earlier rule that could give the same status has finished. Seconds thus
decide when a rule runs, and never which one answers.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from gensym.support.precision import precision
from gensym.support.timelimit import TimeUp, time_limit
from gensym.symbolic.positivity.verdict import Verdict

PROVES, DISPROVES = frozenset({"proved"}), frozenset({"disproved"})
EITHER = PROVES | DISPROVES


class RuleTrial(NamedTuple):
    """A rule that is ready to run, and the statuses that it can give."""

    run: Callable[[], Verdict | None]
    statuses: frozenset[str]


def first_answer(trials: Iterable[RuleTrial], patience: float) -> Verdict | None:
    """A trial is put off after `patience` seconds, which double in each round."""
    waiting, answer = list(trials), None
    while waiting:
        queue, waiting = waiting, []
        while queue:
            trial = queue.pop(0)
            if trial.statuses <= _statuses(waiting):
                waiting.append(trial)
                continue
            has_rivals = not _statuses([*waiting, *queue]) <= trial.statuses
            try:
                found = _within(trial.run, patience if has_rivals else math.inf)
            except TimeUp:
                waiting.append(trial)
                continue
            if found:
                answer, status = found, frozenset({found.status})
                queue = []
                waiting = [
                    RuleTrial(run, status) for run, statuses in waiting if status <= statuses
                ]
        patience *= 2
    return answer


def _statuses(trials: list[RuleTrial]) -> frozenset[str]:
    return frozenset().union(*(trial.statuses for trial in trials))


def _within(run: Callable[[], Verdict | None], seconds: float) -> Verdict | None:
    if seconds == math.inf:
        return run()
    with precision(), time_limit(seconds):
        return run()
