"""From terminals to nodes: what is opened, what is joined, what has supply, and what has a path to earth."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gridloss.arrays import BoolArray, FloatArray, IntArray
from gridloss.circuit.branches import EARTH, KEYS_PER_BUS, Branches, Draft
from gridloss.circuit.sources import Source
from gridloss.network.graph import components, connected_parts
from gridloss.network.nodes import PHASES, parse_nodes
from gridloss.network.rows import SWITCHED

#: The node of a terminal that nothing connects to a source.
DEAD = -2
_NO_PAIRS = np.zeros((0, 2), dtype=np.int64)


@dataclass(frozen=True)
class Topology:
    """The nodes that are connected to a source, numbered from 0."""

    main_bus: IntArray  # for each bus, the one that stands for all that couplers join it to
    keys: IntArray  # sorted, on main buses
    node_of_key: IntArray  # a node, EARTH or DEAD
    base_kv: FloatArray  # by node, as are the rest
    bus: IntArray
    live: BoolArray  # metal and cores lead from it to a source
    island: IntArray  # the set of nodes that metal joins it to
    earthed: BoolArray  # metal leads from it to earth

    def nodes(self, keys: IntArray) -> IntArray:
        """The node of each terminal, or EARTH or DEAD."""
        main = _on_main_bus(self.main_bus, keys)
        at = np.minimum(np.searchsorted(self.keys, main), len(self.keys) - 1)
        return np.where(self.keys[at] == main, self.node_of_key[at], DEAD)


def connect(draft: Draft, sources: list[Source], injection_keys: IntArray) -> Topology:
    """Apply the switches to ``draft.branches``, and number the nodes."""
    draft.branches = [_opened(draft, branches) for branches in draft.branches]
    in_service = _bus_in_service(draft)
    couplers = np.vstack(draft.couplers)
    coupled = connected_parts(couplers.T, in_service)
    main_bus = np.unique(coupled, return_index=True)[1][coupled]

    # A star point that only loads share, or a load and an earthing impedance, is a node too.
    earthings = [branches.keys[:, 0] for branches in draft.branches if branches.rows.table == "grounding"]
    ends = np.concatenate([injection_keys.ravel(), *earthings])
    star_keys, counts = np.unique(ends[ends % KEYS_PER_BUS > max(PHASES)], return_counts=True)
    starred = injection_keys[np.isin(injection_keys, star_keys[(counts > 1) & (star_keys != EARTH)]).any(axis=1)]
    held_keys = np.concatenate([source.held_keys for source in sources])
    joins = draft.joins + [
        _wired(b.take(b.rows.own["merged"])) for b in draft.branches if np.any(b.rows.own.get("merged"))
    ]
    listed = [np.array([EARTH]), held_keys, starred, *joins, *(branches.keys for branches in draft.branches)]
    keys = np.unique(_on_main_bus(main_bus, np.concatenate([part.ravel() for part in listed])))

    def position(terminals: list[IntArray]) -> IntArray:
        return keys.searchsorted(_on_main_bus(main_bus, np.concatenate(terminals)))

    merged = components(len(keys), *position([_NO_PAIRS, *joins]).T)
    count, earth, held = merged.max() + 1, merged[0], merged[position([held_keys])]

    def reached(links: list[IntArray]) -> BoolArray:
        pairs = merged[position([_NO_PAIRS, *links])]
        component = components(count, *np.where(pairs == earth, -1, pairs).T)
        has_source = np.bincount(component[held], minlength=count) > 0
        return has_source[component] & (np.arange(count) != earth)

    kept = reached([_all_linked(branches) for branches in draft.branches] + [starred])
    live, island, earthed = kept, np.zeros(count, dtype=np.int64), kept
    if draft.per_phase:
        wires = [_wired(branches) for branches in draft.branches]
        live = reached(wires + [_all_linked(branches) for branches in draft.branches if branches.magnetic])
        to_earth = np.column_stack([held, np.full_like(held, earth)])
        island = components(count, *np.concatenate([merged[position([_NO_PAIRS, *wires])], to_earth]).T)
        earthed = island == island[earth]

    number = np.where(kept, np.cumsum(kept) - 1, DEAD)
    number[earth] = EARTH
    bus = np.zeros(count, dtype=np.int64)
    bus[merged[1:]] = keys[1:] // KEYS_PER_BUS
    base_kv = draft.bus_kv[bus] * draft.node_share
    return Topology(main_bus, keys, number[merged], base_kv[kept], bus[kept], live[kept], island[kept], earthed[kept])


def _on_main_bus(main_bus: IntArray, keys: IntArray) -> IntArray:
    bus = keys // KEYS_PER_BUS
    return np.where(keys == EARTH, EARTH, keys + (main_bus[bus] - bus) * KEYS_PER_BUS)


def _wired(branches: Branches) -> IntArray:
    """The pairs of keys that metal joins."""
    with_earth = np.column_stack([branches.keys, np.full(len(branches.keys), EARTH)])
    return with_earth[:, np.array(branches.wires, dtype=np.int64).reshape(-1, 2)].reshape(-1, 2)


def _all_linked(branches: Branches) -> IntArray:
    """Pairs of keys that link all the terminals of each row."""
    hub = np.repeat(branches.keys.max(axis=1, initial=EARTH), branches.keys.shape[1])
    return np.column_stack([branches.keys.ravel(), hub])


def _bus_in_service(draft: Draft) -> BoolArray:
    in_service = np.ones(len(draft.bus_kv), dtype=bool)
    in_service[: len(draft.tables["bus"])] = draft.tables["bus"].flag("in_service", True)
    return in_service


def _opened(draft: Draft, branches: Branches) -> Branches:
    """The branches with each end that is switched open moved to a bus of its own, where it may still charge.

    As in pandapower, a line hangs open at a bus that is out of service, and anything else is left out.
    """
    rows, keys = branches.rows, branches.keys
    bus, node = np.divmod(keys, KEYS_PER_BUS)
    at_dead_bus = ~_bus_in_service(draft)[bus] & (keys != EARTH)
    cut = at_dead_bus.copy() if rows.table == "line" else np.zeros_like(at_dead_bus)
    stride = len(draft.bus_kv)
    end = rows.at[:, None] * stride + bus
    for kind in (kind for kind, table in SWITCHED.items() if table == rows.table):
        switches = draft.tables.switches(kind, closed=False)
        if not len(switches):
            continue
        switched = draft.tables.positions(rows.table, switches.number("element")) * stride + switches.bus()
        texts = switches.text("nodes")
        some = [
            at * KEYS_PER_BUS + n
            for at, text in zip(switched, texts, strict=True)
            if text
            for n in parse_nodes(str(text))
        ]
        cut |= (np.isin(end, switched[texts == ""]) | np.isin(end * KEYS_PER_BUS + node, some)) & (keys != EARTH)
    if cut.any():
        ends, which = np.unique(end[cut], return_inverse=True)
        keys = keys.copy()
        keys[cut] = draft.new_buses(draft.bus_kv[ends % stride])[which] * KEYS_PER_BUS + node[cut]
        branches = replace(branches, keys=keys)
    return branches.take(~at_dead_bus.any(axis=1)) if rows.table != "line" and at_dead_bus.any() else branches
