"""A net as a tree of supply, conductor by conductor: what the audit, gap filling and allocation all ask of it."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridloss.arrays import BoolArray, FloatArray, IntArray
from gridloss.network.feeders import last_tier, trace_supply
from gridloss.network.graph import components
from gridloss.network.nodes import PHASES, WYE, Pair, format_nodes, format_pairs, parse_nodes, parse_pairs
from gridloss.network.rows import ENDS, SWITCHED, Rows, Tables
from gridloss.network.tiers import tier_numbers
from gridloss.tiers import SUBTRANSMISSION, TIERS

if TYPE_CHECKING:
    from pandapower import pandapowerNet

#: A bus's position, and one of its phases.
Node = tuple[int, int]
Ends = tuple[tuple[int, tuple[int, ...]], ...]
ALL_PHASES = format_nodes(PHASES)
ALL_PAIRS = format_pairs(WYE)


class Link(NamedTuple):
    """One conductor of a line or a closed switch, or one leg of a transformer: the bus and phases at each end."""

    table: str
    position: int
    ends: Ends


@cache
def phases_in(text: str) -> tuple[int, ...]:
    """The phases among the nodes or pairs that a cell lists."""
    return tuple(sorted(set(parse_nodes(text.replace("-", " "))) & set(PHASES)))


def pairs_of(rows: Rows, column: str = "nodes") -> list[tuple[Pair, ...]]:
    """The pairs that each row is connected across."""
    return [parse_pairs(str(text)) for text in rows.text(column, ALL_PAIRS)]


class Survey:
    """Buses are known by their position in ``net.bus``. The net must not change while this is in use."""

    def __init__(self, net: pandapowerNet) -> None:
        self.net = net
        self.tables = Tables(net)
        self.tiers = tier_numbers(self.tables)
        self.supply = trace_supply(self.tables, self.tiers)
        self.energised: BoolArray = self.supply.source >= 0
        self.kv = self.tables["bus"].number("vn_kv")

    @cached_property
    def is_transmission_case(self) -> bool:
        """Whether it is a planner's model of a grid: in per unit, meshed, and with its load lumped on purpose.

        Converted to pandapower, such a case has lines that are all 1 km long, and generators that hold voltages.
        """
        lines = self.tables["line"]
        if not any(self.in_tier(self.tables[name], SUBTRANSMISSION).any() for name in ("line", "trafo")):
            return False
        converted = len(self.tables["gen"]) > 0 and bool((lines.number("length_km") == 1).all())
        return converted or "case_format" in self.net

    def live(self, table: str) -> Rows:
        """The rows that are in service, and have supply at some end."""
        rows = self.tables[table].in_service()
        return rows.take(np.any([self.energised[rows.bus(end)] for end in ENDS.get(table, ("bus",))], axis=0))

    def in_tier(self, rows: Rows, *tiers: str) -> BoolArray:
        """Whether each element is in one of these tiers; a load, whether the last tier above it is."""
        own = self.tiers[rows.table][rows.at] if rows.table in self.tiers else last_tier(self.supply.path[rows.bus()])
        return np.isin(own, [TIERS.index(tier) for tier in tiers])

    def far_bus(self, rows: Rows) -> IntArray:
        """The end of each branch or bus coupler that is furthest from the source."""
        buses = np.array([rows.bus(end) for end in ENDS.get(rows.table, ("bus", "element"))])
        distance = np.where(self.energised, self.supply.distance, -1)[buses]
        return buses[distance.argmax(axis=0), np.arange(len(rows))]

    def head_above(self, heads: IntArray) -> IntArray:
        """For each bus, the nearest of these buses on its path of supply, itself included; -1 for none."""
        parent = self.supply.parent.copy()
        parent[heads] = -1
        part = components(len(parent), np.arange(len(parent)), parent)
        head = np.full(len(parent), -1)
        head[part[heads]] = heads
        return head[part]

    def sum_below(self, rows: Rows, values: FloatArray) -> FloatArray:
        """For each bus, the sum of a value over the rows that are at it or are supplied through it."""
        total = np.bincount(rows.bus(), values, len(self.kv)).tolist()
        parent = self.supply.parent.tolist()
        for bus in np.argsort(-self.supply.distance).tolist():
            if parent[bus] >= 0:
                total[parent[bus]] += total[bus]
        return np.array(total, dtype=float)

    @cached_property
    def links(self) -> list[Link]:
        """All that conducts between buses that have supply."""
        opened: dict[tuple[str, float, int], set[int]] = defaultdict(set)
        for kind, table in SWITCHED.items():
            rows = self.tables.switches(kind, closed=False)
            for element, bus, nodes in zip(
                self.tables.positions(table, rows.number("element")).tolist(),
                rows.bus().tolist(),
                rows.text("nodes", ALL_PHASES),
                strict=True,
            ):
                opened[table, element, bus].update(phases_in(str(nodes)))
        if not opened and self.energised.all():
            return list(self._all_links())
        live = self.energised.tolist()
        links = []
        for table, position, ends in self._all_links():
            closed = tuple(
                (bus, phases)
                for bus, phases in ends
                if live[bus] and not (opened and opened.get((table, position, bus), set()).intersection(phases))
            )
            if len(closed) > 1:
                links.append(Link(table, position, closed))
        return links

    def _all_links(self) -> Iterator[Link]:
        for table in ("switch", *ENDS):
            if table == "switch":
                rows, ends = self.tables.switches("b", closed=True), ("bus", "element")
                columns = ["nodes", "element_nodes"]
            else:
                rows, ends = self.tables[table].in_service(), ENDS[table]  # type: ignore[assignment]
                columns = [end.replace("bus", "coils" if "trafo" in table else "nodes") for end in ends]
            if table == "trafo":
                columns.append("lv2_coils")
            buses = zip(*(rows.bus(end).tolist() for end in ends), strict=True)
            cells = zip(*(rows.text(column) for column in columns), strict=True)
            for position, at, wiring in zip(rows.at.tolist(), buses, cells, strict=True):
                for leg in _legs(wiring, len(ends)):
                    yield Link(table, position, tuple(zip(at, leg, strict=True)))

    @cached_property
    def _links_at(self) -> dict[int, list[tuple[tuple[int, ...], Ends]]]:
        """For each bus, each link's phases there, and all its ends."""
        at = defaultdict(list)
        for _, _, ends in self.links:
            for bus, phases in dict(ends[::-1]).items():
                at[bus].append((phases, ends))
        return at

    def spread(self, seeds: dict[Node, int], within: BoolArray) -> dict[Node, int]:
        """Carry bits from some nodes to all that they supply among these buses. A winding needs all its phases."""
        bits, inside = dict(seeds), within.tolist()
        waiting = deque({bus for bus, _ in seeds})
        while waiting:
            here = waiting.popleft()
            reached = set()
            for needed, ends in self._links_at.get(here, ()):
                carried = 0
                for phase in needed:
                    if (here, phase) not in bits:
                        break
                    carried |= bits[here, phase]
                else:
                    for bus, phases in ends:
                        for phase in phases:
                            if (bus, phase) not in bits and inside[bus]:
                                bits[bus, phase] = carried
                                reached.add(bus)
            waiting.extend(reached)
        return bits


@cache
def _legs(wiring: tuple[object, ...], ends: int) -> tuple[tuple[tuple[int, ...], ...], ...]:
    """For each conductor or leg, the phases at each end. A centre tap's second half counts with its first."""
    first = str(wiring[0] or ALL_PHASES)
    words = [str(cell or first).split() for cell in wiring[:ends]]
    if wiring[ends:] and wiring[ends]:
        words[-1] = [f"{one}-{other}" for one, other in zip(words[-1], str(wiring[ends]).split(), strict=True)]
    return tuple(tuple(phases_in(word) for word in leg) for leg in zip(*words, strict=True))
