"""From a net to a circuit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from gridloss.arrays import ComplexArray, FloatArray, IntArray
from gridloss.circuit import layout, no_load
from gridloss.circuit.accounts import Accounts, book
from gridloss.circuit.branches import EARTH, KEYS_PER_BUS, Device, Draft
from gridloss.circuit.coils import add_coil_transformers
from gridloss.circuit.controls import wire_controls
from gridloss.circuit.devices import declare_devices
from gridloss.circuit.generators import OwnNodes
from gridloss.circuit.holders import capability_curves, find_holders
from gridloss.circuit.injections import KINDS, RATED, Injections, add_extended_wards, collect_injections, scheduled
from gridloss.circuit.inverters import find_inverters
from gridloss.circuit.lines import add_couplers, add_impedances, add_lines
from gridloss.circuit.matrix import assemble, order_nodes
from gridloss.circuit.meters import SourceConductor, set_meters
from gridloss.circuit.pattern import Pattern
from gridloss.circuit.placed import Placed, ProbeList, place, terminal_base_kv
from gridloss.circuit.ports import gather_ports, sibling_pairs
from gridloss.circuit.shunts import add_groundings, add_shunts
from gridloss.circuit.slack import plan_sharing
from gridloss.circuit.sources import Source, add_sources
from gridloss.circuit.topology import Topology, connect
from gridloss.circuit.transformers import add_transformers
from gridloss.errors import InputError, suggest
from gridloss.findings import Finding, collect
from gridloss.network import schema
from gridloss.network.effective import effective_tables
from gridloss.network.rows import Rows, Tables, is_per_phase
from gridloss.network.saved_options import saved_options
from gridloss.network.stored import stored_findings
from gridloss.network.validate import find_problems

if TYPE_CHECKING:
    from pandapower import pandapowerNet

ControlMode = Literal["settle", "fixed"]
CONTROL_MODES = ("settle", "fixed")


@dataclass(frozen=True)
class Roll:
    """The rows of one table of loads or generators."""

    index: IntArray
    name: np.ndarray
    bus: IntArray


@dataclass(frozen=True)
class Terminals:
    """What it takes to work out the flows into some branches; each array has a row for each unit and state."""

    element: str
    index: IntArray
    device: IntArray
    state: IntArray
    keys: IntArray
    nodes: IntArray
    current_ka: ComplexArray
    y: ComplexArray
    rated_ka: FloatArray


@dataclass(frozen=True)
class Circuit:
    """A net reduced to arrays. It holds no reference to the net, and does not follow later edits."""

    controls_mode: str
    per_phase: bool
    pattern: Pattern
    matrix: layout.Matrix
    ports: layout.Ports
    holders: layout.Holders
    probes: layout.Probes
    meters: layout.Meters
    controls: layout.Controls
    injections: Injections  # those that have supply, on the kernels' nodes
    injection_port: IntArray  # for an inverter's, its input
    injection_group: IntArray
    rolls: dict[str, Roll]
    accounts: Accounts
    devices: tuple[Device, ...]
    supply_points: tuple[SourceConductor, ...]
    terminals: tuple[Terminals, ...]
    topology: Topology  # on the kernels' nodes
    bus_index: IntArray
    bus_base_kv: FloatArray
    findings: tuple[Finding, ...]
    distributed_slack: bool
    q_limits: bool  # whether the net itself asks for them
    responders: layout.Responders
    injection_slack: FloatArray  # each one's share of the slack
    schedule: Injections  # that of the reference source, where the slack is shared
    machines: IntArray  # (machines, 2): the first injection of each generator that holds a voltage, and its plant
    capability: dict[tuple[int, int], FloatArray]  # see gridloss.circuit.holders.capability_curves
    grid_nodes: IntArray  # (nodes, 2): a position in ext_grid, and a node that it holds
    stored: ComplexArray | None  # by node: the solution that is saved with the net


def compile_circuit(
    net: pandapowerNet, controls: str | None = None, distributed_slack: bool | None = None, *, hold_taps: bool = False
) -> Circuit:
    """Reduce a net to a circuit, which :func:`gridloss.solve` takes in its place. The net is not changed.

    With ``controls="fixed"`` no tap or capacitor moves, no inverter follows a curve, and each generator holds its own
    bus. ``hold_taps`` stops the taps and capacitors alone. An option that is not given is as the net says. Raises
    ``InputError`` for a net that cannot be solved.
    """
    if not isinstance(net, dict) or "bus" not in net:
        raise InputError("not-a-network", f"Expected a pandapower net, not {type(net).__name__}. Use read_network.")
    controls = controls or schema.default_controls(net)
    if controls not in CONTROL_MODES:
        raise InputError("bad-option", f'controls is "{controls}". {suggest(controls, CONTROL_MODES)}')
    tables, noted = effective_tables(net)
    net, stored = tables.net, collect(stored_findings(net), noted)
    if problems := list(find_problems(tables)):
        # What the reader noted names the file and the row, so it comes first.
        errors = [finding for finding in stored if finding.severity == "error"] + problems
        raise InputError(problems[0].code, "\n".join(error.message for error in errors))
    draft = Draft(tables, is_per_phase(tables), tables["bus"].number("vn_kv"))
    settle, saved = controls == "settle", saved_options(net)
    distributed_slack = saved.distributed_slack if distributed_slack is None else bool(distributed_slack)
    declared = declare_devices(draft, settle and not hold_taps)
    for add in _ELEMENTS:
        add(draft)
    sources = add_sources(draft)

    entries = collect_injections(draft, np.zeros(len(draft.bus_kv), dtype=bool))
    topology = connect(draft, sources, entries.ends)
    placed = place(draft, topology)
    held, leak = no_load.held_voltages(draft, topology, sources), no_load.leaks(topology, placed)
    start = no_load.no_load_voltages(draft, placed, held, leak)
    sharing = plan_sharing(draft, topology, placed, sources) if distributed_slack else None
    dispatched = [source.row for source in sharing.others] if sharing else []
    if dispatched:
        sources = [source for source in sources if not any(source.row is row for row in dispatched)]
        held = no_load.held_voltages(draft, topology, sources)
    entries = _connect_injections(draft, topology, placed, entries, start, dispatched)

    at_source = np.zeros(len(start) + 1, dtype=bool)
    at_source[topology.nodes(np.concatenate([source.bus_keys for source in sources]))] = True
    at_source[EARTH] = False
    holders = find_holders(draft, topology, placed, entries, at_source, settle)
    own = OwnNodes(len(start), holders, find_inverters(draft, topology, entries, settle))
    siblings = entries.ends[sibling_pairs(entries)]
    probes = ProbeList()
    wired = wire_controls(draft, topology, placed, probes, declared)
    sensed = np.column_stack([probes.nodes()] * 2)
    links = np.vstack(
        [entries.ends, sensed, *(siblings[:, [0, 1], [a, b]] for a in (0, 1) for b in (0, 1)), own.links()]
    )
    number, pattern, firsts = order_nodes(placed, topology.bus, links, own.waits(), at_source, ~np.isnan(held))
    entries = replace(entries, ends=number[entries.ends])

    accounts, bookings = book(draft, placed, probes, entries)
    inverter = own.inverters.of_entry
    ports, port_of = gather_ports(entries, bookings.injection_group, inverter >= 0, pattern)
    shares, own_share = sharing.weights(draft, entries) if sharing else (np.zeros(len(port_of)), 1.0)
    sharers = np.flatnonzero(shares)
    slack = layout.Slack(
        port=port_of[sharers],
        weight=shares[sharers],
        group=bookings.injection_group[sharers, 0],
        node=number[topology.nodes(sharing.reference.held_keys)] if sharing else sharers,
        own_weight=own_share,
        schedule=len(ports.ends) + 2 * len(own.inverters.setting),
    )
    holding, responders = own.gather(number, pattern, port_of, slack)
    books = accounts, bookings
    meters, finished, points = set_meters(draft, topology, placed, sources, probes, books, entries, ports, number)
    saved_voltage = no_load.stored_voltages(draft, topology, placed, held, leak)
    node_of_key = np.where(topology.node_of_key >= 0, number[np.maximum(topology.node_of_key, 0)], topology.node_of_key)
    by_node = {
        name: _renumbered(getattr(topology, name), number) for name in ("base_kv", "bus", "live", "island", "earthed")
    }
    return Circuit(
        controls_mode=controls,
        distributed_slack=distributed_slack,
        q_limits=saved.q_limits or bool(net.get("default_q_limits")),
        per_phase=draft.per_phase,
        pattern=pattern,
        matrix=assemble(placed, number, pattern, firsts, start, leak, polar=not draft.per_phase),
        ports=ports,
        holders=holding,
        responders=responders,
        probes=finished,
        meters=meters,
        controls=wired,
        injections=entries,
        injection_port=np.where(inverter >= 0, len(ports.ends) + 2 * inverter, port_of),
        injection_group=bookings.injection_group,
        injection_slack=shares,
        schedule=scheduled(draft, sharing.reference.row) if sharing else entries.take(sharers),
        machines=holders.machines,
        capability=capability_curves(draft),
        grid_nodes=_grid_nodes(topology, sources, number),
        stored=None if saved_voltage is None else _renumbered(saved_voltage, number),
        rolls={kind: _roll(tables, kind) for kind in KINDS},
        accounts=accounts,
        devices=tuple(draft.devices),
        supply_points=tuple(points),
        terminals=tuple(_terminals(draft, part, number) for part in placed),
        topology=replace(topology, node_of_key=node_of_key, **by_node),
        bus_index=tables["bus"].index,
        bus_base_kv=tables["bus"].number("vn_kv") * draft.node_share,
        findings=collect(stored, draft.findings),
    )


_ELEMENTS = (
    add_lines,
    add_impedances,
    add_couplers,
    add_transformers,
    add_coil_transformers,
    add_shunts,
    add_groundings,
    add_extended_wards,
)


def _connect_injections(
    draft: Draft,
    topology: Topology,
    placed: list[Placed],
    entries: Injections,
    start: ComplexArray,
    dispatched: list[Rows],
) -> Injections:
    """The injections that have supply, with nodes in place of keys and rated voltages in per unit."""
    first_phase = topology.nodes(np.arange(len(draft.bus_kv)) * KEYS_PER_BUS + 1)
    unearthed = (first_phase >= 0) & ~topology.earthed[np.maximum(first_phase, 0)]
    if dispatched or unearthed[entries.bus].any():
        entries = collect_injections(draft, unearthed, dispatched)
    nodes = topology.nodes(entries.ends)
    base_kv = terminal_base_kv(draft, topology, entries.ends, nodes).max(axis=1, initial=1e-9)
    entries.model[:, RATED] /= base_kv
    has_supply = no_load.served(draft, topology, entries, nodes, start)
    if not has_supply.all():
        entries, nodes = entries.take(has_supply), nodes[has_supply]
    if draft.per_phase:
        no_load.check_earth_return(draft, topology, placed, entries, nodes)
    return replace(entries, ends=np.where(nodes[:, :1] == EARTH, nodes[:, ::-1], nodes))


def _renumbered(values: np.ndarray, number: IntArray) -> np.ndarray:
    """Values by node, as the kernels number those. Earth and the generators' own nodes get zero."""
    moved = np.zeros(len(number), dtype=values.dtype)
    moved[number[: len(values)]] = values
    return moved


def _grid_nodes(topology: Topology, sources: list[Source], number: IntArray) -> IntArray:
    held = [
        (source.row.at[0], number[node])
        for source in sources
        if source.row.table == "ext_grid"
        for node in topology.nodes(source.held_keys)
        if node >= 0
    ]
    return np.array(held, dtype=np.int64).reshape(-1, 2)


def _roll(tables: Tables, kind: str) -> Roll:
    rows = tables[kind]
    return Roll(rows.index, rows.text("name"), tables["bus"].index[rows.bus()])


def _terminals(draft: Draft, part: Placed, number: IntArray) -> Terminals:
    branches = part.branches
    rating = np.full(branches.keys.shape, np.inf) if branches.rating is None else branches.rating
    return Terminals(
        branches.rows.table,
        branches.rows.index,
        branches.device,
        branches.state,
        branches.keys,
        number[part.nodes],
        part.current / draft.per_ka,
        part.y,
        rating / draft.per_ka,
    )
