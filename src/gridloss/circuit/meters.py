"""What is measured at each solved point besides loss: supply, loading and the lowest voltage."""

from dataclasses import dataclass

import numpy as np

from gridloss.arrays import FloatArray, IntArray
from gridloss.circuit import layout
from gridloss.circuit.accounts import Accounts, Bookings
from gridloss.circuit.branches import EARTH, KEYS_PER_BUS, NO_DEVICE, Draft
from gridloss.circuit.injections import RATED, Injections
from gridloss.circuit.placed import Placed, ProbeList
from gridloss.circuit.sources import SOURCE_TABLES, Source
from gridloss.circuit.topology import Topology

#: A voltage that no node passes, for the bound on charging currents.
_HIGHEST_PU = 2.0


@dataclass(frozen=True)
class SourceConductor:
    """One conductor of a source, at its bus."""

    element: str
    index: int
    bus: int
    node: int


@dataclass(frozen=True)
class _Bounds:
    """By term of loss: see ``Meters.bounded``."""

    row: IntArray
    gain: FloatArray
    offset: FloatArray


def set_meters(
    draft: Draft,
    topology: Topology,
    placed: list[Placed],
    sources: list[Source],
    probes: ProbeList,
    books: tuple[Accounts, Bookings],
    entries: Injections,
    ports: layout.Ports,
    number: IntArray,
) -> tuple[layout.Meters, layout.Probes, list[SourceConductor]]:
    """The meters, all the probes, and the supply points to which their columns belong."""
    accounts, bookings = books
    first_supply = len(accounts.sort)
    points, flows, at_ports = _supply(draft, topology, placed, sources, probes, ports, number)
    if draft.per_phase:  # a node's voltage to earth means little in a delta, or on a neutral
        ends, rated = entries.ends, entries.model[:, RATED]
        distinct = np.unique(ends[:, 0] * len(number) + ends[:, 1], return_index=True)[1]
        ends, rated = ends[distinct], rated[distinct]
    else:
        nodes = topology.nodes(np.arange(len(draft.tables["bus"])) * KEYS_PER_BUS + 1)
        nodes = np.unique(number[nodes[nodes >= 0]])
        ends, rated = np.column_stack([nodes, np.full_like(nodes, number[EARTH])]), np.ones(len(nodes))
    order = np.argsort(bookings.loss_group, kind="stable")
    term_of = np.zeros(bookings.loss_probe.max(initial=0) + 1, dtype=np.int64)
    term_of[bookings.loss_probe[order]] = np.arange(len(order))
    bounds = _Bounds(np.full(len(order), -1), np.zeros(len(order)), np.zeros(len(order)))
    loading = np.zeros((0, 2), dtype=np.int64)
    for k, part in enumerate(placed):
        if part.branches.rating is not None:
            own = _loading(part, probes, term_of[bookings.load_terms.get(k, [])], bounds, len(loading))
            loading = np.concatenate([loading, own])
    unbounded = np.ones(len(loading) + 1, dtype=bool)
    unbounded[bounds.row] = False
    admittance = sum(float(np.abs(np.einsum("rkk->rk", part.y)[part.units]).sum()) for part in placed)
    finished = probes.finish(number)
    loss_ends, gain = _plain_drops(finished, bookings.loss_probe[order], number[EARTH])
    meters = layout.Meters(
        loss_probe=bookings.loss_probe[order],
        loss_ends=loss_ends,
        loss_weight=bookings.loss_sign[order] * gain,
        loss_group=bookings.loss_group[order],
        loss_element=bookings.loss_element[order],
        loading=loading,
        bounded=bounds.row,
        loading_gain=bounds.gain,
        loading_offset=bounds.offset,
        unbounded=np.flatnonzero(unbounded[:-1]),
        voltage_ends=ends,
        voltage_weight=1 / rated**2,
        supply_probe=flows[0].copy(),
        supply_node=flows[1].copy(),
        supply_column=first_supply + 2 * flows[2],
        supply_port=np.column_stack([at_ports[:, :2], first_supply + 2 * at_ports[:, 2]]),
        first_supply=first_supply,
        first_state=first_supply + 2 * len(points),
        noise_mw=1e-9 + 2e-15 * admittance,
    )
    return meters, finished, points


def _plain_drops(probes: layout.Probes, probe: IntArray, earth: int) -> tuple[IntArray, FloatArray]:
    """For probes that are a multiple of one voltage, its nodes and that multiple's square; for others, -1 and 1."""
    row = probes.first_row[probe]
    first, count = probes.start[row], probes.start[row + 1] - probes.start[row]
    node, weight = np.append(probes.node, [earth, earth]), np.append(probes.weight, [0, 0])
    plain = (probes.device[probe] == NO_DEVICE) & ((count == 1) | (count == 2) & (weight[first] == -weight[first + 1]))
    ends = np.column_stack([np.where(plain, node[first], -1), np.where(count == 2, node[first + 1], earth)])
    return ends, np.where(plain, np.abs(weight[first]) ** 2, 1.0)


def _loading(part: Placed, probes: ProbeList, terms: IntArray, bounds: _Bounds, first_row: int) -> IntArray:
    """The part's rows of ``Meters.loading``. Fills in the bounds at its ``terms`` of load loss."""
    rating, units, squares = np.asarray(part.branches.rating), part.units, part.load_loss
    weights = part.current / rating[:, :, None]
    wanted = weights[units].any(axis=2)
    counts, added = wanted.sum(axis=1), probes.add(part, weights, wanted)
    last, rated = added[:1].sum() + counts.cumsum(), counts > 0
    if squares is not None:
        size, reach = (squares.sign != 0).sum(axis=1), squares.reach[units]
        known = np.isfinite(reach).all(axis=1) & (part.branches.device[units] == NO_DEVICE) & rated & (size > 0)
        rows, closing = units[known], terms[size.cumsum()[known] - 1]
        charging = np.abs(part.current[rows] - part.series_current[rows]).sum(axis=2) * _HIGHEST_PU
        # (a + b)² ≤ 1.1·a² + 11·b²
        gain = 1.1 * (reach[known] / rating[rows] ** 2).max(axis=1, initial=0)
        bounds.gain[terms[known.repeat(size)]] = gain.repeat(size[known])
        bounds.offset[closing] = 11 * ((charging / rating[rows]) ** 2).max(axis=1, initial=0)
        bounds.row[closing] = first_row + rated.cumsum()[known] - 1
    return np.column_stack([last - counts, last])[rated]


def _supply(
    draft: Draft,
    topology: Topology,
    placed: list[Placed],
    sources: list[Source],
    probes: ProbeList,
    ports: layout.Ports,
    number: IntArray,
) -> tuple[list[SourceConductor], IntArray, IntArray]:
    """A source gives all that leaves its nodes. Of several at one bus, the first is credited with it."""
    points: list[SourceConductor] = []
    point_of = np.full(len(number), -1)
    flows = [np.zeros((3, 0), dtype=np.int64)]
    bus_index = draft.tables["bus"].index
    for source in sources:
        row = source.row
        terminals = np.concatenate([source.bus_keys, source.return_keys])
        for key, node in zip(terminals, number[topology.nodes(terminals)], strict=True):
            if key != EARTH and point_of[node] < 0:
                point_of[node] = len(points)
                bus = int(bus_index[row.bus()[0]])
                points.append(SourceConductor(row.table, int(row.index[0]), bus, int(key % KEYS_PER_BUS)))
    for part in (part for part in placed if part.branches.rows.table not in SOURCE_TABLES):
        nodes = number[part.nodes[part.units]]
        if (wanted := point_of[nodes] >= 0).any():
            flows.append(np.array([probes.add(part, part.y, wanted), nodes[wanted], point_of[nodes[wanted]]]))
    port, end = np.nonzero(point_of[ports.ends] >= 0)
    return points, np.hstack(flows), np.column_stack([port, end, point_of[ports.ends[port, end]]])
