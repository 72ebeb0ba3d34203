import numpy as np
import pytest
from scipy.spatial.distance import cdist

from gensym.geometry.ordering import bounding_box
from gensym.geometry.site_tree import CHILD, build_tree, first_copies, search_ball

generator = np.random.default_rng(0)
LAYOUTS = {
    "one site": np.ones((1, 2)),
    "enough for several branches": generator.random((40_000, 2)),
    "copies": generator.permutation(np.repeat(generator.random((20, 2)), 50, axis=0)),
    "an outlier": np.vstack([generator.random((500, 2)), [1e100, 0]]),
    "graded": np.geomspace(1e-200, 1, 600)[:, None],
    "five dimensions": generator.random((300, 5)),
}


@pytest.mark.parametrize("dyadic", [False, True])
@pytest.mark.parametrize("leaf_size", [1, 24])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_children_share_their_parents_run_and_boxes_are_tight(layout, leaf_size, dyadic):
    sites = LAYOUTS[layout]
    tree = build_tree(sites, leaf_size, bounding_box(sites) if dyadic else None)
    starts, stops, children = tree.nodes.T
    assert np.array_equal(np.sort(tree.order), np.arange(len(sites)))
    assert np.array_equal(tree.columns.T, sites[tree.order])
    inner = children > 0
    left, right = children[inner], children[inner] + 1
    assert np.array_equal(np.sort([0, *left, *right]), np.arange(len(children)))
    assert np.array_equal(starts[left], starts[inner]) and np.array_equal(
        stops[right], stops[inner]
    )
    assert np.array_equal(stops[left], starts[right]) and np.all(starts < stops)
    for node in range(0, len(children), 1 + len(children) // 500):
        run = tree.columns[:, starts[node] : stops[node]]
        assert np.array_equal(tree.boxes[node], [run.min(axis=1), run.max(axis=1)])
    is_point = ~np.ptp(tree.boxes, axis=1).any(axis=1)
    assert np.all(inner | (stops - starts <= leaf_size) | (is_point & (not dyadic)))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_search_finds_the_sites_in_a_ball(layout):
    sites = LAYOUTS[layout]
    tree, room = build_tree(sites), len(sites)
    stack, found = np.empty(len(tree.nodes) + 1, np.int64), np.empty(room, np.int64)
    for point in sites[:: 1 + room // 5]:
        end = search_ball(tree, point, 0.09, stack, found, np.empty(room), 0, room)
        expected = np.flatnonzero(cdist([point], sites)[0] < 0.3)
        assert np.array_equal(np.sort(tree.order[found[:end]]), expected)
    assert np.count_nonzero(first_copies(tree)) == len(np.unique(sites, axis=0))


def test_a_node_of_a_dyadic_tree_grows_alike_from_its_own_sites():
    sites = generator.random((2000, 2)) ** 3
    box = bounding_box(sites)
    whole = build_tree(sites, 1, box)
    start, stop, _ = whole.nodes[whole.nodes[0, CHILD] + 1]
    part = build_tree(generator.permutation(sites[whole.order[start:stop]]), 1, box)
    assert np.array_equal(part.columns, whole.columns[:, start:stop])
    assert {box.tobytes() for box in part.boxes} < {box.tobytes() for box in whole.boxes}
