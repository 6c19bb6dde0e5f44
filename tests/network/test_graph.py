"""Connected parts, against SciPy's."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridloss.network.graph import components, connected_parts


@pytest.mark.parametrize("links", [0, 30, 150, 600])
def test_parts_are_scipys_and_numbered_alike(links):
    for seed in range(20):
        ends = np.random.default_rng(seed).integers(0, 200, (2, links))
        graph = coo_array((np.ones(links), tuple(ends)), shape=(200, 200))
        np.testing.assert_array_equal(components(200, *ends), connected_components(graph, directed=False)[1])


def test_an_unknown_end_or_one_outside_joins_nothing():
    pairs = np.array([[0, 1, 2, -1, 3], [1, 2, 3, 0, 4]])
    assert connected_parts(pairs, np.array([True, True, False, True, True])).tolist() == [0, 0, 1, 2, 2]
