"""Islands, loops, and elements on a phase that does not reach them."""

from collections.abc import Iterator

import numpy as np

from gridloss.errors import examples
from gridloss.findings import Finding
from gridloss.network.audit.wording import counted
from gridloss.network.feeders import source_rows
from gridloss.network.graph import connected_parts
from gridloss.network.rows import ENDS, Rows
from gridloss.network.survey import ALL_PHASES, Link, Node, Survey, phases_in
from gridloss.tiers import PRIMARY

_DRAWING = ("load", "sgen", "gen", "storage")


def check_islands(survey: Survey) -> Iterator[Finding]:
    """Buses that no source reaches, and the load on them."""
    tables = survey.tables
    dead = ~survey.energised & tables["bus"].flag("in_service", True)
    if not dead.any() or not survey.energised.any():
        return
    branches = [tables[name].in_service() for name in ENDS] + [tables.switches("b", closed=True)]
    pairs = np.hstack(
        [
            [rows.bus(ends[0]), rows.bus(end)]
            for rows, ends in ((rows, ENDS.get(rows.table, ("bus", "element"))) for rows in branches)
            for end in ends[1:]
        ]
    )
    island = connected_parts(pairs, dead)
    loads = tables["load"].in_service()
    loads = loads.take(dead[loads.bus()])
    load_mw = np.nan_to_num(loads.number("p_mw") * loads.number("scaling", 1.0))
    size, unserved_mw = (
        np.bincount(island[dead], minlength=len(dead)),
        np.bincount(island[loads.bus()], load_mw, len(dead)),
    )
    buses = np.flatnonzero(dead)
    buses = buses[np.lexsort((-size[island[buses]], -unserved_mw[island[buses]]))]
    firsts = buses[np.sort(np.unique(island[buses], return_index=True)[1])]
    shown = [
        f"{label} with {counted(size[island[bus]], 'bus')}"
        for label, bus in zip(tables["bus"].take(firsts).labels(), firsts, strict=True)
    ]
    message = (
        f"No source reaches {counted(len(buses), 'bus')}, in {counted(len(firsts), 'island')} with "
        f"{load_mw.sum():.6g} MW of load: {examples(shown, 3)}. Look for an open switch, a missing section or a "
        "misspelt bus. Nothing there counts in any result."
    )
    yield Finding("island", "warning" if len(loads) else "info", message, tables["bus"].take(buses).labels())
    if load_mw.any():
        cited = loads.take(load_mw != 0).labels()
        message = (
            f"{load_mw.sum():.6g} MW of load is unserved, and left out of every result: {examples(cited)}. "
            "Connect it, or take it out of service."
        )
        yield Finding("unserved-load", "error", message, cited)


def _source_nodes(survey: Survey) -> list[Node]:
    return [
        (int(bus), phase)
        for rows in source_rows(survey.tables)
        for bus, nodes in zip(rows.bus(), rows.text("nodes", ALL_PHASES), strict=True)
        for phase in phases_in(str(nodes))
    ]


def check_loops(survey: Survey) -> Iterator[Finding]:
    """Elements that give a conductor a second path of supply. Circuits in parallel between two buses are no loop."""
    if survey.is_transmission_case:
        return
    parent = survey.supply.parent.tolist()

    def on_tree(link: Link) -> bool:
        (near, _), (far, _) = link.ends[:2]
        return near == far or parent[far] == near or parent[near] == far or len(link.ends) > 2

    if not (closing := [link for link in survey.links if not on_tree(link)]):
        return
    from scipy.cluster.hierarchy import DisjointSet

    joined = DisjointSet()

    def join(one: object, other: object) -> bool:
        joined.add(one)
        joined.add(other)
        return bool(joined.merge(one, other))

    for node in _source_nodes(survey):
        join(node, node[1])
    for link in filter(on_tree, survey.links):
        nodes = [(bus, phase) for bus, phases in link.ends for phase in phases]
        for node in nodes[1:]:
            join(nodes[0], node)
    found: dict[str, dict[int, None]] = {}
    for link in closing:
        (near, near_phases), (far, far_phases) = link.ends
        if near_phases and far_phases and not join((near, near_phases[0]), (far, far_phases[0])):
            found.setdefault(link.table, {})[link.position] = None
    closers = [survey.tables[table].take(np.array(list(at))) for table, at in found.items()]
    if cited := tuple(label for rows in closers for label in rows.labels()):
        message = (
            f"The network has {counted(len(cited), 'closed loop')}, through {examples(cited, 3)}. Loops are solved as "
            "they stand. If the network runs radially, open the tie: a loop understates the loss."
        )
        on_feeders = any(survey.in_tier(rows, PRIMARY).any() for rows in closers)
        yield Finding("loop", "warning" if on_feeders else "info", message, cited)


def check_phases(survey: Survey) -> Iterator[Finding]:
    """Elements that use a phase that does not reach their bus, the nearest to the source first."""
    tables = survey.tables
    if not any(
        column in tables[name].frame.columns
        for name, column in (("line", "from_nodes"), ("trafo", "hv_coils"), ("ext_grid", "nodes"), ("switch", "nodes"))
    ):
        return
    live = survey.spread(dict.fromkeys(_source_nodes(survey), 1), survey.energised)
    distance = survey.supply.distance.tolist()
    lacking: dict[tuple[str, int], tuple[float, set[int]]] = {}

    def look(table: str, position: int, bus: int, phases: tuple[int, ...]) -> None:
        for phase in phases:
            if (bus, phase) not in live:
                lacking.setdefault((table, position), (distance[bus], set()))[1].add(phase)

    for link in survey.links:
        if link.table != "switch":
            look(link.table, link.position, *min(link.ends, key=lambda end: distance[end[0]]))
    for table in (*_DRAWING, "shunt"):
        rows: Rows = survey.live(table)
        for position, bus, nodes in zip(
            rows.at.tolist(), rows.bus().tolist(), rows.text("nodes", ALL_PHASES), strict=True
        ):
            look(table, position, bus, phases_in(str(nodes)))
    if not lacking:
        return
    order = sorted(lacking, key=lambda element: lacking[element][0])
    cited = tuple(tables[table].take(np.array([position])).labels()[0] for table, position in order)
    shown = [
        f"{label} on {''.join('ABC'[phase - 1] for phase in sorted(lacking[element][1]))}"
        for label, element in zip(cited, order, strict=True)
    ]
    message = (
        f"A phase that does not reach the bus is used by {counted(len(cited), 'element')}: {examples(shown, 3)}. "
        "Correct the phases of the first, or of the section above it. What is on a dead phase draws no power."
    )
    cut_off = any(table in _DRAWING for table, _ in order)
    yield Finding("phase-mismatch", "error" if cut_off else "warning", message, cited)
