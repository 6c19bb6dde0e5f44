"""The step of thousands of small sites, in a number of solves that does not grow with them.

To second order, the MLF over a step is the mean of the exact MLFs at its two ends. The exact MLFs of all sites come
from one solve, so many sites can take their step at once, if they hardly affect each other. Numbered along a walk
through the network, every ``GROUPS``-th site is in one group. Two of them then share only conductors that serve
hundreds of others, and as they step up and down by turns, most of what they do there cancels.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from gridloss.arrays import BoolArray, FloatArray, IntArray
from gridloss.solver.batch import solve_points
from gridloss.solver.engine import Settings
from gridloss.solver.kernels.data import P_COLUMN, PORT, Q_COLUMN, SCALE_COLUMN
from gridloss.solver.points import Points
from gridloss.solver.sites import SiteList

#: The number of groups for a step of 1%, and that of the largest sites, which are in none.
GROUPS, LARGEST = 254, 255
#: Groups are worth it only with more sites than this in each.
_WORTHWHILE = 5
_GROUPS_AT_ONCE = 127


def may_be_grouped(sites: SiteList, points: Points, p_mw: FloatArray, step: float) -> BoolArray:
    """None, unless that saves solves. An idle site's step is not small, and an inverter's curves have corners."""
    site = sites.of_terms(points)
    plain = np.bincount(site + 1, points.demand.term[:, PORT] >= len(sites.circuit.ports.ends), len(sites) + 1)[1:] == 0
    chosen = plain & (p_mw != 0) & (sites.slack_share == 0)
    chosen[np.argsort(-np.abs(p_mw), kind="stable")[:LARGEST]] = False
    return chosen & (np.count_nonzero(chosen) > _WORTHWHILE * _group_count(step))


def _group_count(step: float) -> int:
    return round(GROUPS * max(step / 0.01, 1))


def grouped_steps(sites: SiteList, points: Points, step: float, held: Settings) -> FloatArray:
    """The changes in supply and in each site's own power for its step: (2, sites)."""
    place = np.argsort(np.argsort(_along_the_network(sites), kind="stable"))
    turn, group = np.divmod(place, _group_count(step))
    way, changes = 1.0 - 2.0 * (turn % 2), np.zeros((2, len(sites)))
    for first in range(0, _group_count(step), _GROUPS_AT_ONCE):
        mine = np.flatnonzero((group >= first) & (group < first + _GROUPS_AT_ONCE))
        own, row, column = sites.take(mine), group[mine] - first, np.arange(len(mine))
        multipliers = np.ones((row.max() + 2, len(mine)))  # the last point steps nothing
        multipliers[row, column] += step * way[mine]
        losses, _ = solve_points(sites.circuit, _multiplied(points, own, multipliers), held, own)
        mlf, site_mw = ((each[row, column] - each[-1]) * way[mine] for each in (losses.mlf, losses.site_p_mw))
        changes[:, mine] = (losses.mlf[-1] + mlf / 2) * site_mw * own.sign, site_mw
    return changes


def _multiplied(points: Points, sites: SiteList, multipliers: FloatArray) -> Points:
    """The one point, again for each row of multipliers on the sites' power."""
    none = np.zeros(0, dtype=np.int64)
    many = points.with_terms(multipliers, none, points.demand.term[none], points.demand.base[none])
    site, term, base = sites.of_terms(many), many.demand.term, many.demand.base
    mine = site >= 0
    base[mine, :2] = many.first_powers(mine)
    term[mine, P_COLUMN] = term[mine, Q_COLUMN] = points.width + site[mine]
    term[mine, SCALE_COLUMN] = 0
    return many


def _along_the_network(sites: SiteList) -> IntArray:
    """Each site's place in a depth-first walk over the buses from the sources."""
    circuit, pattern = sites.circuit, sites.circuit.pattern
    bus = np.append(np.where(circuit.topology.bus >= 0, circuit.topology.bus, 0)[: pattern.size], 0)
    root = bus.max() + 1
    starts = np.repeat(bus[: pattern.size], np.diff(pattern.start[: pattern.size + 1]))
    sources = bus[circuit.matrix.first_source : pattern.size]
    ends = np.append(starts, np.full(len(sources), root)), np.append(bus[pattern.row[: len(starts)]], sources)
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(root + 1, root + 1))
    place = np.zeros(root + 1, dtype=np.int64)
    walk = depth_first_order(graph, root, directed=False, return_predecessors=False)
    place[walk] = np.arange(len(walk))
    found, site = np.zeros(len(sites) + 1, dtype=np.int64), sites.of_entries()
    found[site] = place[bus[circuit.injections.ends[:, 0]]]
    return found[:-1]
