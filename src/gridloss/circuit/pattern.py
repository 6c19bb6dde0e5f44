"""The places in the matrix that eliminating the nodes in order fills."""

from typing import NamedTuple

import numpy as np

from gridloss.arrays import ComplexArray, IntArray
from gridloss.jit import entry


class Pattern(NamedTuple):
    """The entries of a sparse LU factorisation without pivoting, each at a *slot*.

    Node ``j``'s diagonal is slot ``j``. Edge ``e``, from ``start[j]`` up to ``start[j + 1]``, joins ``j`` to
    the later node ``row[e]``: slot ``size + 2e`` is below the diagonal and the next one above it. One last
    slot takes whatever belongs to earth.
    """

    size: int
    #: The nodes before this one are *idle*: they are eliminated once and for all when the circuit is compiled.
    first: int
    #: From ``first`` up to this one, each node has just one edge. That is all of a balanced feeder.
    first_knot: int
    start: IntArray
    row: IntArray
    #: For each node in turn, and each two of its edges ``a`` and ``b``: the slot of ``(row[a], row[b])``.
    target: IntArray
    target_start: IntArray


def slot_count(pattern: Pattern) -> int:
    """How many slots there are, earth's included."""
    return pattern.size + 2 * len(pattern.row) + 1


def slots(pattern: Pattern, rows: IntArray, columns: IntArray) -> IntArray:
    """The slot of each entry. Node ``pattern.size`` is earth."""
    found = np.empty(rows.shape, dtype=np.int64)
    _find(pattern.start, pattern.row, np.array([rows, columns], dtype=np.int64).reshape(2, -1), found.reshape(-1))
    return found


def analyse(size: int, first_active: int, edges: IntArray) -> Pattern:
    """The pattern of a matrix with these edges, whose nodes are numbered in the order of elimination."""
    later, earlier = np.maximum(*edges.T), np.minimum(*edges.T)
    order = later.argsort()
    later, earlier = later[order], earlier[order]
    start, nowhere = np.zeros(size + 1, dtype=np.int64), np.zeros(0, dtype=np.int64)
    _fill(later, earlier, np.full(size, -1), np.full(size, -1), start[1:], nowhere)
    start = np.cumsum(start)
    row = np.zeros(start[-1], dtype=np.int64)
    _fill(later, earlier, np.full(size, -1), np.full(size, -1), start[:-1].copy(), row)

    counts = np.diff(start)
    target_start = np.concatenate([[0], np.cumsum(counts**2)])
    node = np.repeat(np.arange(size), counts**2)
    first, second = np.divmod(np.arange(target_start[-1]) - target_start[node], counts[node])
    first_knot = first_active + int(np.argmax(counts[first_active:] != 1))
    pattern = Pattern(size, first_active, first_knot, start, row, nowhere, target_start)
    return pattern._replace(target=slots(pattern, row[start[node] + first], row[start[node] + second]))


@entry
def eliminate_idle(pattern: Pattern, y: ComplexArray) -> None:
    """Kron reduction. Each idle node's voltage is then minus its upper entries times the later nodes' voltages."""
    for j in range(pattern.first):
        begin, end = pattern.size + 2 * pattern.start[j], pattern.size + 2 * pattern.start[j + 1]
        update = pattern.target_start[j]
        for upper in range(begin + 1, end, 2):
            y[upper] *= y[j].conjugate() * (1 / (y[j].real ** 2 + y[j].imag ** 2))
        for lower in range(begin, end, 2):
            for upper in range(begin + 1, end, 2):
                y[pattern.target[update]] -= y[lower] * y[upper]
                update += 1


@entry
def _find(start: IntArray, row: IntArray, entries: IntArray, found: IntArray) -> None:
    size = len(start) - 1
    for k in range(len(found)):
        i, j = entries[0, k], entries[1, k]
        if max(i, j) == size or i == j:
            found[k] = size + 2 * len(row) if max(i, j) == size else i
            continue
        low, high = start[min(i, j)], start[min(i, j) + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if row[middle] <= max(i, j) else (low, middle)
        found[k] = size + 2 * low + (i < j)


@entry
def _fill(
    later: IntArray, earlier: IntArray, parent: IntArray, seen: IntArray, cursor: IntArray, row: IntArray
) -> None:
    """Count each node's edges into ``cursor``, and list them if ``row`` has room.

    A row of the factor holds every node on the paths up the elimination tree from that row's own entries.
    """
    for entry_number in range(len(later)):
        i, j = later[entry_number], earlier[entry_number]
        while j != i and seen[j] != i:
            seen[j] = i
            if len(row):
                row[cursor[j]] = i
            cursor[j] += 1
            if parent[j] < 0:
                parent[j] = i
            j = parent[j]
