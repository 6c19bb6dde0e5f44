"""Each bus's path of supply: its source, its feeder, and the tiers that its power passes through."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gridloss.arrays import BoolArray, FloatArray, IntArray
from gridloss.network.graph import components
from gridloss.network.rows import ENDS, SWITCHED, Rows, Tables
from gridloss.network.tiers import BY_WINDING, tier_numbers
from gridloss.tiers import NO_FEEDER, PRIMARY, SECONDARY, TIERS

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_NO_TIER = -1


@dataclass(frozen=True)
class Supply:
    """The tree of supply paths, by position in ``net.bus``."""

    parent: IntArray  # -1 at a source or a dead bus
    source: IntArray  # -1 at a dead bus
    distance: FloatArray  # grows along each path
    path: IntArray  # bit t is set where the path passes through TIERS[t]
    feeder: IntArray  # into feeder_names
    feeder_names: tuple[str, ...]  # NO_FEEDER first
    #: Counted from 0: each part that is joined at primary voltage or below, and for each island all that lies above.
    substation: IntArray
    island_of_substation: IntArray


def trace(net: pandapowerNet) -> pd.DataFrame:
    """For each bus: ``energised``, ``source`` and ``parent`` (buses; -1 for none), ``feeder`` and ``tier``.

    ``tier`` is the last one on the bus's path of supply, and empty at a source. A feeder starts at each bus
    that has a name in its ``feeder`` column; elsewhere, at each primary line that leaves a substation's busbar.
    In a mesh, the path is the one that stays longest in the higher tiers, then the one of fewest elements.
    """
    tables = Tables(net)
    supply = trace_supply(tables, tier_numbers(tables))
    index = np.append(net["bus"].index.to_numpy(), -1)
    return pd.DataFrame(
        {
            "energised": supply.source >= 0,
            "source": index[supply.source],
            "parent": index[supply.parent],
            "feeder": np.array(supply.feeder_names, dtype=object)[supply.feeder],
            "tier": np.array([*TIERS, ""], dtype=object)[last_tier(supply.path)],
        },
        index=net["bus"].index,
    )


def last_tier(path: IntArray) -> IntArray:
    """The position in ``TIERS`` of the lowest tier on each path; -1 for an empty path."""
    return np.frexp(path)[1].astype(np.int64) - 1


def source_rows(tables: Tables) -> tuple[Rows, Rows]:
    """The external grids and the slack generators that are in service, on buses that are."""
    bus_in_service = np.append(tables["bus"].flag("in_service", True), False)
    grids, gens = tables["ext_grid"].in_service(), tables["gen"].in_service()
    return grids.take(bus_in_service[grids.bus()]), gens.take(gens.flag("slack") & bus_in_service[gens.bus()])


def trace_supply(tables: Tables, tiers: dict[str, IntArray]) -> Supply:
    """As :func:`trace`, in arrays."""
    count = len(tables["bus"])
    start, end, tier, line = _edges(tables, tiers)
    pairs, first = np.unique(np.minimum(start, end) * count + np.maximum(start, end), return_index=True)
    tier, line = tier[first], line[first]
    ends = (pairs // count).astype(np.int32), (pairs % count).astype(np.int32)
    rows = np.searchsorted(ends[0], np.arange(count + 1)).astype(np.int32)
    graph = csr_array((100.0 ** (tier + 1), ends[1], rows), shape=(count, count))
    sources = np.unique(np.concatenate([rows.bus() for rows in source_rows(tables)]))
    distance, parent, source = np.full(count, np.inf), np.full(count, -1), np.full(count, -1)
    if len(sources):
        distance, parent, source = dijkstra(graph, False, sources, return_predecessors=True, min_only=True)
        parent, source = np.maximum(parent, -1).astype(np.int64), np.maximum(source, -1).astype(np.int64)

    fed = np.flatnonzero(parent >= 0)
    edge = np.searchsorted(pairs, np.minimum(fed, parent[fed]) * count + np.maximum(fed, parent[fed]))
    fed_by_tier, fed_by_line = np.full(count, _NO_TIER), np.full(count, -1)
    fed_by_tier[fed], fed_by_line[fed] = tier[edge], line[edge]
    path = _or_down((1 << (fed_by_tier + 1)) >> 1, parent)
    feeder, names = _feeders(tables, parent, fed_by_tier, fed_by_line)
    return Supply(parent, source, distance, path, feeder, names, *_substations(ends, tier, path))


def _substations(ends: tuple[IntArray, ...], tier: IntArray, path: IntArray) -> tuple[IntArray, IntArray]:
    low = (tier == _NO_TIER) | (tier >= TIERS.index(PRIMARY))
    island, part = components(len(path), *ends), components(len(path), ends[0][low], ends[1][low])
    distributes = np.bincount(part, last_tier(path) >= TIERS.index(PRIMARY)) > 0
    key = np.where(distributes[part], part, len(path) + island)
    _, first, substation = np.unique(key, return_index=True, return_inverse=True)
    return substation.astype(np.int64), island[first].astype(np.int64)


def _edges(tables: Tables, tiers: dict[str, IntArray]) -> IntArray:
    """Start, end, tier and line position (or -1) of everything that conducts between two buses."""
    bus_in_service = np.append(tables["bus"].flag("in_service", True), False)
    couplers = tables.switches("b", closed=True)
    none = np.full(len(couplers), -1)
    edges = [np.array([couplers.bus(), couplers.bus("element"), none, none])]
    for kind, name in (*SWITCHED.items(), ("", "impedance")):
        rows = tables[name].in_service()
        if not len(rows):
            continue
        buses = [np.where(_open_at(tables, kind, rows, end), -1, rows.bus(end)) for end in ENDS[name]]
        line = rows.at if name == "line" else np.full(len(rows), -1)
        by_end = tiers[BY_WINDING][rows.at].T if name == "trafo3w" else [tiers[name][rows.at]] * 2
        edges += [
            np.array([buses[one], buses[other], np.maximum(by_end[one], by_end[other]), line])
            for one, other in combinations(range(len(buses)), 2)
        ]
    joined = np.hstack(edges)
    return joined[:, bus_in_service[joined[0]] & bus_in_service[joined[1]] & (joined[0] != joined[1])]


def _open_at(tables: Tables, kind: str, rows: Rows, end: str) -> BoolArray:
    """Where switches open all the phases at one end of an element."""
    switches = tables.switches(kind, closed=False)
    if not len(switches):
        return np.zeros(len(rows), dtype=bool)
    opened: dict[tuple[int, int], set[str]] = {}
    elements = tables.positions(rows.table, switches.number("element"))
    for element, bus, nodes in zip(elements, switches.bus(), switches.text("nodes", "all"), strict=True):
        opened.setdefault((element, bus), set()).update(str(nodes).split())
    is_open = np.zeros(len(rows), dtype=bool)
    wired = rows.text(end.replace("bus", "nodes" if rows.table == "line" else "coils"), "1 2 3")
    buses = rows.bus(end)
    for row in np.flatnonzero(np.isin(rows.at, elements)):
        cut = opened.get((rows.at[row], buses[row]), set())
        phases = set(str(wired[row]).replace("-", " ").split()) & {"1", "2", "3"}
        is_open[row] = bool(cut) and ("all" in cut or phases <= cut)
    return is_open


def _or_down(bits: np.ndarray, parent: IntArray) -> np.ndarray:
    """Each bus's bits together with those of all the buses above it, by doubling the reach each round."""
    above = np.where(parent < 0, np.arange(len(parent)), parent)
    while True:
        bits = bits | bits[above]
        if np.array_equal(above[above], above):
            return bits | bits[above]
        above = above[above]


def _nearest_above(marked: BoolArray, parent: IntArray) -> IntArray:
    """The nearest marked bus on each bus's path, itself included; the top of the path where there is none."""
    above = np.where(marked | (parent < 0), np.arange(len(parent)), parent)
    while not np.array_equal(above[above], above):
        above = above[above]
    return above


def _feeders(tables: Tables, parent: IntArray, tier: IntArray, line: IntArray) -> tuple[IntArray, tuple[str, ...]]:
    has_primary = np.any((tier == TIERS.index(PRIMARY)) & (line >= 0))
    on_feeder_line = (tier == TIERS.index(PRIMARY if has_primary else SECONDARY)) & (line >= 0)
    head = on_feeder_line & ~_or_down(on_feeder_line, parent)[parent]
    names = tables["bus"].text("feeder").copy()
    named = names != ""
    head[_nearest_above(head, parent)[named]] = False
    head &= ~_or_down(named, parent)
    lines = tables["line"].take(line[head])
    given = lines.text("name").tolist()
    distinct = "" not in given and len({*given, *names[named]}) == len(given) + len(set(names[named]))
    names[head] = given if distinct else lines.labels()
    starts = named | head
    numbers = {NO_FEEDER: 0}
    feeder = np.zeros(len(parent), dtype=np.int64)
    feeder[starts] = [numbers.setdefault(str(name), len(numbers)) for name in names[starts]]
    return feeder[_nearest_above(starts, parent)], tuple(numbers)
