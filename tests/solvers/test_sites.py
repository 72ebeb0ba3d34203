import numpy as np
import pytest

from gensym import GensymWarning
from gensym.geometry.sites import merge_duplicates, spacing
from gensym.models.polynomials import choose_tail
from gensym.testing import grid, halton


def test_merging_keeps_the_order_and_treats_minus_zero_as_zero():
    sites = np.array([[3.0, 1], [0, 2], [3, 1], [-0.0, 2], [2, 0], [3, 1]])
    with pytest.warns(GensymWarning, match="rows 0, 2 and 5; rows 1 and 3"):
        merged = merge_duplicates(sites, np.arange(6.0)[:, None])
    assert merged.sites.tolist() == [[3, 1], [0, 2], [2, 0]]
    assert merged.values.ravel() == pytest.approx([7 / 3, 2, 4])
    assert merged.counts.tolist() == [3, 2, 1]


def test_spacing_is_measured_within_the_span_of_the_sites():
    assert spacing(grid(41, 2)) == pytest.approx(1 / 40, rel=0.05)
    assert spacing(halton(1600, 2) @ [[0.6, 0.8, 0], [0, 0, 1]]) == pytest.approx(1 / 40, rel=0.1)


def test_sites_on_a_circle_lose_one_quadratic():
    angles = np.arange(20.0)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    with pytest.warns(GensymWarning, match="5 of 6 terms"):
        tail = choose_tail(circle, 2)
    assert np.linalg.cond(tail.values(circle)) < 10
