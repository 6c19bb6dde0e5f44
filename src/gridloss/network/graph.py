"""The connected parts of a graph. SciPy finds them too, but takes longer to check a feeder's than this to search it."""

import numpy as np
from numpy.typing import ArrayLike

from gridloss.arrays import BoolArray, IntArray
from gridloss.jit import entry


def components(count: int, starts: ArrayLike, ends: ArrayLike) -> IntArray:
    """A number for each of ``count`` things, the same for all that links join. A link to -1 joins nothing.

    The parts are numbered from 0, in the order of their first members.
    """
    part = np.arange(count, dtype=np.int64)
    _number(np.array([starts, ends], dtype=np.int64), part)
    return part


def connected_parts(pairs: IntArray, inside: BoolArray) -> IntArray:
    """A number for each bus, which is shared by those that the pairs (2, pairs) join without leaving ``inside``."""
    return components(len(inside), *np.where(inside[pairs], pairs, -1))


@entry
def _number(links: IntArray, above: IntArray) -> None:
    """Rem's union and find. Each thing points to an earlier one, or to itself if it is a part's first."""
    for k in range(links.shape[1]):
        a, b = links[0, k], links[1, k]
        while a != b and 0 <= a < len(above) and 0 <= b < len(above):
            if above[a] < above[b]:
                a, b = b, a
            higher = above[a]
            above[a] = above[b]
            a = b if higher in (a, above[b]) else higher
    count = 0
    for k in range(len(above)):
        if above[k] == k:
            above[k], count = count, count + 1
        else:
            above[k] = above[above[k]]
