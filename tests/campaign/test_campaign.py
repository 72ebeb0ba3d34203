"""Random kernels get no wrong verdict, mass, order or value at 0."""

import math
import subprocess
import sys
from pathlib import Path

import pytest
from families import KINDS, Case, draw, everywhere, two_cosines, up_to
from judge import CAMPAIGN, judge
from oracle import NOISE, Laplacian, Polynomial, Truth, Weight

SAMPLE = range(24, 24 + 3 * len(KINDS))


@pytest.mark.parametrize(
    "seed", [s if s in SAMPLE else pytest.param(s, marks=pytest.mark.slow) for s in CAMPAIGN]
)
@pytest.mark.by_default(seed=SAMPLE[-len(KINDS) :])
def test_a_random_kernel(seed):
    found = judge(draw(seed))
    assert not found.wrong, draw(seed)
    assert "refused" not in found.tally, draw(seed)


def test_the_campaign_has_a_thousand_different_kernels():
    assert len({str(draw(seed)) for seed in CAMPAIGN}) >= 1000


def test_the_oracle_shares_no_code_with_gensym():
    script = "import sys, families; print({'gensym', 'sympy', 'flint'} & set(sys.modules))"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent)
    assert output.strip() == b"set()"


def test_the_oracle_agrees_with_closed_forms():
    wendland = Polynomial(up_to(3, "max(1-r,0)^4*(4*r+1)"), 2, 4)
    assert wendland.q == pytest.approx([252 * c / (229 * math.pi) for c in (14, -55)])
    assert wendland.order() == 4 and wendland.least_transform() > -NOISE
    laguerre_gaussian = Laplacian(everywhere("exp(-r^2)"), 1, 6)
    assert laguerre_gaussian.peak == pytest.approx(15 / 8 / math.sqrt(math.pi))
    assert Truth(up_to(1, "max(1-r,0)"), 2).least_transform() < -1e-3
    assert Truth(two_cosines("1", "2"), 1).order() == 2


def test_the_answers_for_another_kernel_are_found_wrong():
    found = judge(Case("", "2*(1-r^2)*exp(-r^2)", 3, {None: everywhere("exp(-r^2)")}))
    assert {line.split(":")[0] for line in found.wrong} >= {"disproof", "mass", "value at 0"}


def test_a_false_proof_is_found_wrong():
    found = judge(Case("", "exp(-r^2)", 2, {None: Weight("exp(-r^2.1)")}))
    assert any(line.startswith("proof") for line in found.wrong)
