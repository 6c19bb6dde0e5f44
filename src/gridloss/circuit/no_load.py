"""The voltages with no load: where Newton's method starts, and the test of which loads have supply."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from gridloss.arrays import BoolArray, ComplexArray, IntArray
from gridloss.circuit.branches import EARTH, KEYS_PER_BUS, NO_DEVICE, Draft
from gridloss.circuit.injections import GENERATING, KINDS, RATED, Injections
from gridloss.circuit.placed import Placed, terminal_base_kv
from gridloss.circuit.sources import Source
from gridloss.circuit.topology import DEAD, Topology
from gridloss.errors import InputError, examples
from gridloss.findings import Finding
from gridloss.network.nodes import PHASES

#: In per unit of 1 MVA: ties a conductor that nothing else gives a voltage to earth.
_LEAK = -1e-7j
_DEAD_BELOW_PU = 0.05


def held_voltages(draft: Draft, topology: Topology, sources: list[Source]) -> ComplexArray:
    """The voltage at which a source holds each node; NaN at the others."""
    held = np.full(len(topology.base_kv), np.nan, dtype=complex)
    for source in sources:
        nodes = topology.nodes(source.held_keys)
        real = nodes >= 0
        own_kv = draft.bus_kv[source.row.bus()[0]] * draft.node_share
        voltage = (source.voltage_pu * own_kv)[real] / terminal_base_kv(draft, topology, source.held_keys, nodes)[real]
        if not real.any() or np.any(np.abs(held[nodes[real]] - voltage) > 1e-9):
            raise InputError(
                "conflicting-sources",
                f"{source.row.labels()[0]} is joined, through no impedance, to earth or to a source of another "
                "voltage. Open the switch between them, or take one out of service.",
            )
        held[nodes[real]] = voltage
    return held


def leaks(topology: Topology, placed: list[Placed]) -> ComplexArray:
    """An admittance to earth at one node of each island that has neither earth nor a winding."""
    floating = ~topology.earthed
    for part in placed:
        if part.branches.magnetic:
            floating &= ~np.isin(topology.island, topology.island[part.nodes[part.nodes != EARTH]])
    leak = np.zeros(len(floating), dtype=complex)
    leak[np.flatnonzero(floating)[np.unique(topology.island[floating], return_index=True)[1]]] = _LEAK
    return leak


def no_load_voltages(draft: Draft, placed: list[Placed], held: ComplexArray, leak: ComplexArray) -> ComplexArray:
    """The voltages that ratios and phase shifts alone give: without load, line charging or capacitors."""
    size, is_held = len(held), ~np.isnan(held)
    starts = np.array([round(device.start) for device in draft.devices] + [0])
    parts = [(np.arange(size), np.arange(size), np.where(is_held, 1, leak))]
    for part in placed:
        rows, columns, real = part.entries
        y = part.y if part.branches.magnetic else part.series_current * part.base_kv[:, :, None]
        at_start = (part.branches.device == NO_DEVICE) | (part.branches.state == starts[part.branches.device])
        real = real & at_start[:, None, None] & ~is_held[rows]
        parts.append((rows[real], columns[real], y[real]))
    rows, columns, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    matrix = coo_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=(size, size)).tocsc()
    try:
        factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, panel_size=1, relax=1)
    except RuntimeError as error:
        raise InputError(
            "singular-network",
            "The network's voltages are not determined even with no load. Look for a series capacitor that "
            "cancels a reactance exactly, or for a winding that is connected to itself.",
        ) from error
    return np.where(is_held, held, factors.solve(np.where(is_held, held, 0)))


def stored_voltages(
    draft: Draft, topology: Topology, placed: list[Placed], held: ComplexArray, leak: ComplexArray
) -> ComplexArray | None:
    """The solution that is saved with a balanced net, if it has one. Nodes that it lacks follow their neighbours."""
    buses = draft.tables["bus"]
    if draft.per_phase or "stored_vm_pu" not in buses.frame.columns:
        return None
    size, angle = buses.number("stored_vm_pu"), buses.number("stored_va_degree")
    node = topology.nodes(np.arange(len(buses)) * KEYS_PER_BUS + 1)
    known = (node >= 0) & (size > 0.5) & (size < 1.5) & np.isfinite(angle)
    if len(np.unique(angle[known])) < 2:  # a flat start, which knows nothing of phase shifts
        return None
    voltage = np.full(len(held), np.nan, dtype=complex)
    voltage[node[known]] = size[known] * np.exp(1j * np.radians(angle[known]))
    voltage = np.where(np.isnan(held), voltage, held)
    return no_load_voltages(draft, placed, voltage, leak) if np.isnan(voltage).any() else voltage


def served(draft: Draft, topology: Topology, injections: Injections, nodes: IntArray, start: ComplexArray) -> BoolArray:
    """Which entries have supply, with a finding on the others. ``RATED`` must be in per unit by now."""
    has_supply = (nodes != DEAD).all(axis=1)
    if draft.per_phase:
        neutral = topology.earthed[nodes] | (injections.ends % KEYS_PER_BUS > max(PHASES))
        voltage = np.where(nodes >= 0, start[nodes], 0)
        has_supply &= ((nodes == EARTH) | topology.live[nodes] | neutral).all(axis=1)
        has_supply &= np.abs(voltage[:, 0] - voltage[:, 1]) > _DEAD_BELOW_PU * injections.model[:, RATED]
    if not has_supply.all():
        _note_unserved(draft, injections.take(~has_supply))
    return has_supply


def _cite(draft: Draft, entries: Injections) -> tuple[str, ...]:
    tables = [draft.tables[kind].take(entries.row[entries.of(kind)]) for kind in KINDS]
    return tuple(label for rows in tables for label in rows.labels())


def _note_unserved(draft: Draft, entries: Injections) -> None:
    generating = entries.of(*GENERATING)
    for code, what, some in (
        ("unserved-load", "load is unserved", ~generating),
        ("isolated-generation", "generation is cut off", generating),
    ):
        if some.any():
            lost = entries.take(some)
            cited, mw = _cite(draft, lost), abs(float(lost.weight @ lost.p_mw))
            buses = examples(draft.tables["bus"].take(lost.bus).labels())
            message = (
                f"{mw:.6g} MW of {what}, and left out of every result: {examples(cited)}. No source reaches its "
                f"conductors at {buses}. Look for an open switch, a missing phase, or an element out of service."
            )
            draft.findings.append(Finding(code, "warning", message, cited))


def check_earth_return(
    draft: Draft, topology: Topology, placed: list[Placed], entries: Injections, nodes: IntArray
) -> None:
    """Refuse load to earth behind a winding that has no earth, unless it can return through other such load."""
    node = nodes.max(axis=1)
    stranded = (nodes.min(axis=1) == EARTH) & ~topology.earthed[node] & ((entries.p_mw != 0) | (entries.q_mvar != 0))
    for island in np.unique(topology.island[node[stranded]]):
        here = stranded & (topology.island[node] == island)
        feeding = [
            label
            for part in placed
            if part.branches.magnetic
            for label in part.branches.rows.take(
                ((topology.island[part.nodes] == island) & (part.nodes >= 0)).any(axis=1)
            ).labels()
        ]
        cited = _cite(draft, entries.take(here))
        message = (
            f"{examples(cited)}: connected from phase to earth, but supplied through {examples(feeding)}, whose "
            "winding gives no path from earth. Earth the winding (Dyn, YNyn), or connect the load between phases."
        )
        if len(np.unique(entries.ends[here].max(axis=1) % KEYS_PER_BUS)) < 2:
            raise InputError("no-earth-return", message)
        draft.findings.append(Finding("no-earth-return", "warning", message, cited))
