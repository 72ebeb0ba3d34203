"""A verdict and its reason depend on the kernel alone: not on time, hash seed or earlier calls."""

import os
import subprocess
import sys
import time

import pytest

from gensym import Kernel
from gensym.models import facts
from gensym.runtime import cache
from gensym.symbolic.positivity.decision import decide
from gensym.symbolic.positivity.schedule import DISPROVES, EITHER, PROVES, RuleTrial, first_answer
from gensym.symbolic.positivity.verdict import disproved, proved
from gensym.symbolic.verification import summary

KERNELS = [
    ("gaspari_cohn", 3),
    ("(1-r)_+^4 (4r+1) + exp(-r^2)", 3),
    ("(1-r)_+^2 exp(-r^1.5)", 2),
    ("max(1-r, exp(-r)/2)", 1),
    ("(1+r^2)/(1+r^2+r^4)", 1),
    ("cos(r) + cos(sqrt(2)*r)", 2),
    ("r + 1 - (1-r)_+^2 (1 + r/2)", 3),
    ("b*exp(-r/a) + exp(-c*r^2)", 2),
    ("(1-r^2)_+^a", 2),
    ("Si(r)/r", 3),
]
SCRIPT = """
import gensym, sys
from gensym.symbolic.positivity.decision import decide
found = {{k: decide(gensym.Kernel(*k)._radial, 600) for k in {kernels}[::int(sys.argv[1])]}}
print(ascii(sorted(found.items())))
"""


def slowly(answer, seconds):
    def run():
        for _ in range(round(seconds * 100)):
            time.sleep(0.01)
        return answer

    return run


@pytest.mark.parametrize("patience", [0.01, 100])
def test_the_first_rule_answers_however_slow_it_is(patience):
    trials = [
        RuleTrial(slowly(proved("slow"), 0.2), PROVES),
        RuleTrial(lambda: proved("fast"), EITHER),
    ]
    assert first_answer(trials, patience).reason == "slow"


def test_an_endless_search_for_a_proof_does_not_hold_up_a_disproof():
    trials = [RuleTrial(slowly(None, 1e6), PROVES), RuleTrial(lambda: disproved("no"), DISPROVES)]
    assert first_answer(trials, 0.01).reason == "no"


def test_less_time_only_turns_a_verdict_into_undecided():
    radial = Kernel("(1-r)_+^2 exp(-r^1.25)", 2)._radial
    *hurried, full = [decide(radial, timeout) for timeout in (0.001, 0.03, 0.1, 0.3, 600)]
    assert full.status == "proved"
    assert all(found == full or "Time ran out" in found.reason for found in hurried)
    assert "disproved" not in {found.status for found in hurried}


@pytest.mark.slow
def test_neither_the_hash_seed_nor_earlier_calls_change_a_reason():
    def verdicts(seed, direction):
        command = [sys.executable, "-c", SCRIPT.format(kernels=KERNELS), str(direction)]
        env = {**os.environ, "PYTHONHASHSEED": str(seed)}
        return subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout

    first = verdicts(0, 1)
    assert "undecided" not in first
    assert first == verdicts(1, -1) == verdicts(2, 1)


def test_a_fact_that_other_code_stored_is_not_used(monkeypatch, tmp_path):
    monkeypatch.setenv("GENSYM_CACHE_DIR", str(tmp_path))
    with monkeypatch.context() as earlier:
        earlier.setattr(cache, "_version", lambda: "earlier")
        earlier.setattr(summary, "definiteness", lambda _: ("disproved", None, 1))
        assert facts.definiteness(Kernel("exp(-11r)", 2)).status == "disproved"
    assert facts.definiteness(Kernel("exp(-11r)", 2)).status == "proved"
