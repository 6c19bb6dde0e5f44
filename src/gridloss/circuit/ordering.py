"""The order in which nodes are eliminated, and which of them are *idle*: eliminated once, before any iteration."""

from itertools import product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from gridloss.arrays import BoolArray, IntArray
from gridloss.jit import entry, kernel

#: A node with more neighbours than this is *crowded*. Its list of them is not kept up, and it is left to SuperLU.
_MOST_NEIGHBOURS = 24
_BALLAST = 16
#: What a node is. Idle ones come from the FREE. Only the FREE and the NEEDED go before the MOVING, and the LAST after.
_GONE, LAST, MOVING, NEEDED, FREE = range(5)
#: In place of a most fill: as much as there are edges taken away; and none, from a node with one neighbour.
_NO_DENSER, _TWIG = -1, -2
_FILLS = (0, 1, 2, 4, 9, 18, 36, 64)
#: The passes over the nodes, each with the least kind that may go, and the most fill that one may make.
_PASSES = np.array([(FREE, 0), (FREE, _NO_DENSER), (NEEDED, _TWIG), *product((NEEDED, MOVING), _FILLS)])


def elimination_order(pairs: IntArray, bus: IntArray, kind: IntArray) -> tuple[IntArray, int]:
    """Each node's rank in an order that makes little fill, which is to be sorted by kind; and how many are idle.

    The idle come first. They are the FREE nodes whose going leaves the network no denser: on unloaded spurs, along
    unloaded runs, and on the unloaded phases of many buses. Next come the nodes that make little fill, which on a
    feeder is all. The rest are in minimum-degree order.
    """
    size, kind = len(bus), kind.copy()
    neighbours, degree = np.zeros((size, _MOST_NEIGHBOURS), dtype=np.int64), np.zeros(size, dtype=np.int64)
    rank = np.full(size, size)
    idle = _eliminate(pairs, bus, _PASSES, kind, neighbours, degree, *np.zeros((2, size), dtype=np.int64), rank)
    if np.any(kind > LAST):
        left, number = np.flatnonzero(kind != _GONE), np.cumsum(kind != _GONE) - 1
        at, place = np.nonzero(np.arange(_MOST_NEIGHBOURS) < degree[left, None])
        edges = np.vstack([pairs, np.column_stack([left[at], neighbours[left[at], place]])])
        edges = edges[(kind[edges[:, 0]] != _GONE) & (kind[edges[:, 1]] != _GONE)]
        rank[left] += _minimum_degree_rank(len(left), number[edges], kind[left] <= MOVING)
    return rank, idle


def _minimum_degree_rank(size: int, edges: IntArray, late: BoolArray) -> IntArray:
    """Each node's place in an order that makes little fill, given that the ``late`` nodes will be put last.

    SuperLU finds the order. It takes no constraint, so the late nodes are tied to a clique of made-up ones,
    which makes them dear to eliminate.
    """
    ballast = size + np.arange(_BALLAST)
    tied = np.concatenate([np.flatnonzero(late), ballast])
    edges = np.vstack([edges, np.column_stack([np.repeat(tied, _BALLAST), np.tile(ballast, len(tied))])])
    every = np.arange(size + _BALLAST)
    ends = [np.concatenate([edges[:, k], edges[:, 1 - k], every]).astype(np.int32) for k in (0, 1)]
    values = np.concatenate([np.ones(2 * len(edges)), np.full(len(every), 4.0 * len(edges))])
    matrix = coo_array((values, tuple(ends)), shape=(len(every), len(every))).tocsc()
    options = {"SymmetricMode": True, "Equil": False}
    factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, panel_size=1, relax=1, options=options)
    return factors.perm_c[:size].astype(np.int64)


@kernel
def _place(neighbours: IntArray, degree: IntArray, a: int, b: int) -> int:
    """Where ``b`` stands among the neighbours of ``a``; -1 if it does not, or that is not known."""
    for place in range(degree[a] if degree[a] <= _MOST_NEIGHBOURS else 0):
        if neighbours[a, place] == b:
            return place
    return -1


@kernel
def _note(neighbours: IntArray, degree: IntArray, a: int, b: int) -> None:
    if a != b and _place(neighbours, degree, a, b) < 0:
        if degree[a] < _MOST_NEIGHBOURS:
            neighbours[a, degree[a]] = b
        degree[a] += 1


@kernel
def _fills_little(neighbours: IntArray, degree: IntArray, bus: IntArray, kind: IntArray, node: int, most: int) -> bool:
    """The free nodes of a bus are weighed together, as the first to go makes all the fill."""
    own = degree[node]
    if own > _MOST_NEIGHBOURS or most == _TWIG:
        return own == 1
    if most == _NO_DENSER:
        most, twins = own - 1, 0
        for k in range(own):
            a = neighbours[node, k]
            if kind[a] == FREE and bus[a] == bus[node] and degree[a] == own:
                twins += 1
                most += own - 1 - twins
    for k in range(own):
        for other in range(k):
            a, b = neighbours[node, k], neighbours[node, other]
            if degree[a] > degree[b]:
                a, b = b, a
            if _place(neighbours, degree, a, b) < 0:
                most -= 1
                if most < 0 or degree[a] >= _MOST_NEIGHBOURS:  # no list would have room for that edge
                    return False
    return True


@entry
def _eliminate(
    pairs: IntArray,
    bus: IntArray,
    passes: IntArray,
    kind: IntArray,
    neighbours: IntArray,
    degree: IntArray,
    queue: IntArray,
    queued: IntArray,
    rank: IntArray,
) -> int:
    """Rank the nodes that go, and say how many of them are idle.

    The queue is a ring, and ``queued`` counts a node's turns in it. Where the order makes no odds to the fill, one
    that loses a neighbour goes to the back again: an iteration would otherwise wait at it for that neighbour's result.
    """
    for k in range(2 * len(pairs)):
        _note(neighbours, degree, pairs[k // 2, k % 2], pairs[k // 2, 1 - k % 2])
    count = idle = head = tail = early = 0
    for each in range(len(kind)):
        early += kind[each] > MOVING
    for turn in range(len(passes)):
        least, most = passes[turn, 0], passes[turn, 1]
        if least == MOVING and count < early:  # those must all go first
            return idle
        for each in range(len(kind)):
            if kind[each] >= least:
                queue[tail % len(queue)], queued[each], tail = each, 1, tail + 1
        while head < tail:
            node, head = queue[head % len(queue)], head + 1
            queued[node] -= 1
            if queued[node]:
                queue[tail % len(queue)], tail = node, tail + 1
                continue
            if not _fills_little(neighbours, degree, bus, kind, node, most):
                continue
            rank[node], kind[node], count = count, _GONE, count + 1
            for k in range(degree[node]):
                a = neighbours[node, k]
                place = _place(neighbours, degree, a, node)
                if place >= 0:
                    degree[a] -= 1
                    neighbours[a, place] = neighbours[a, degree[a]]
                for other in range(degree[node] if most and most != _TWIG else 0):
                    _note(neighbours, degree, a, neighbours[node, other])
                if queued[a]:
                    queued[a] = 2 if least == NEEDED and most in (0, _TWIG) else 1
                elif kind[a] >= least:
                    queue[tail % len(queue)], queued[a], tail = a, 1, tail + 1
        idle = count if least == FREE else idle
    return idle
