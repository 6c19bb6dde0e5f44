"""The order of the nodes, and the admittance matrix in that order."""

from itertools import combinations

import numpy as np

from gridloss.arrays import BoolArray, ComplexArray, IntArray
from gridloss.circuit import layout
from gridloss.circuit.branches import NO_DEVICE
from gridloss.circuit.ordering import FREE, LAST, MOVING, NEEDED, elimination_order
from gridloss.circuit.pattern import Pattern, analyse, eliminate_idle, slot_count, slots
from gridloss.circuit.placed import Placed

_IDLE, _STILL, _MOVING, _SOURCE, _HELD = range(5)


def branch_links(placed: list[Placed]) -> IntArray:
    """The pairs of nodes that some branch joins."""
    pairs = [np.zeros((0, 2), dtype=np.int64)]
    for part in placed:
        nodes = part.nodes[part.units]
        pairs.append(nodes[:, list(combinations(range(nodes.shape[1]), 2))].reshape(-1, 2))
    return _between_nodes(np.vstack(pairs))


def _between_nodes(pairs: IntArray) -> IntArray:
    return pairs[(np.minimum(*pairs.T) >= 0) & (pairs[:, 0] != pairs[:, 1])]


def order_nodes(
    placed: list[Placed],
    bus: IntArray,
    links: IntArray,
    waits: IntArray,
    at_source: BoolArray,
    is_held: BoolArray,
) -> tuple[IntArray, Pattern, list[int]]:
    """Each node's new number, the pattern, and where the moving, the source and the held nodes begin.

    ``links`` are the pairs of nodes whose voltages every iteration needs; among them are generators' own nodes,
    which follow the others. The second of each pair in ``waits`` is a holder's node, which must come after the first.
    The new numbers have one more entry: EARTH's, as that is -1.

    Controlled elements come last so that only a small corner of the chord's factors changes when one moves. Sources
    come after those, so that holding a source's bus means no more than stopping the elimination before it.
    """
    size = int(max(len(is_held), links.max(initial=0) + 1))
    stage = np.full(size, _STILL)
    for part in placed:
        moving = part.nodes[part.units][part.branches.device[part.units] != NO_DEVICE]
        stage[moving[moving >= 0]] = _MOVING
    stage[np.flatnonzero(at_source)], stage[np.flatnonzero(is_held)] = _SOURCE, _HELD
    pairs = np.vstack([_between_nodes(links), branch_links(placed)])
    needed = stage != _STILL
    needed[links[links >= 0]] = True
    if len(waits):  # the chord is not used with holders, and a large grid's many taps would fill the corner
        stage[stage == _MOVING] = _STILL
    kind = np.where(needed, NEEDED, FREE)
    kind[stage == _MOVING], kind[stage > _MOVING] = MOVING, LAST
    rank, idle = elimination_order(pairs, np.append(bus, np.full(size - len(bus), -1)), kind)
    stage[rank < idle] = _IDLE

    span = 2 * int(rank.max()) + 2
    place = stage * span + 2 * rank
    waits = waits[waits[:, 0] >= 0]
    place[waits[:, 1]] = 0
    np.maximum.at(place, waits[:, 1], place[waits[:, 0]] + 1)
    order = np.argsort(place, kind="stable")
    number = np.append(np.argsort(order), size)
    active, *firsts = np.searchsorted(place[order], np.array([_STILL, _MOVING, _SOURCE, _HELD]) * span).tolist()
    return number, analyse(size, active, number[pairs]), firsts


def assemble(
    placed: list[Placed],
    number: IntArray,
    pattern: Pattern,
    firsts: list[int],
    start: ComplexArray,
    leak: ComplexArray,
    polar: bool,
) -> layout.Matrix:
    """Sum the branches' admittances, keeping those of controlled elements apart, state by state."""
    y = np.zeros(slot_count(pattern), dtype=complex)
    y[number[: len(leak)]] = leak
    none = np.zeros(0, dtype=np.int64)
    moving = [(none, none, none, np.zeros(0, dtype=complex))]
    for part in placed:
        rows, columns, real = (entries[part.units] for entries in part.entries)
        slot, device = slots(pattern, number[rows], number[columns]), part.branches.device[part.units]
        still = real & (device == NO_DEVICE)[:, None, None]
        np.add.at(y, slot[still], part.y[part.units][still])
        last = np.append(part.units[1:], len(part.y))
        for unit in np.flatnonzero(device != NO_DEVICE):
            values = part.y[part.units[unit] : last[unit], real[unit]].T
            each = np.ones(len(values), dtype=np.int64)
            moving.append((slot[unit][real[unit]], each * device[unit], each * values.shape[1], values.ravel()))
    moving_slot, moving_device, states, moving_y = (np.concatenate(column) for column in zip(*moving, strict=True))
    eliminate_idle(pattern, y)
    voltage = np.zeros(pattern.size + 1, dtype=complex)
    voltage[number[: len(start)]] = start
    first_moving, first_source, first_held = firsts
    moving_first = np.cumsum(states) - states
    return layout.Matrix(
        y,
        first_moving,
        first_source,
        first_held,
        voltage,
        polar,
        moving_slot,
        moving_device,
        moving_first,
        moving_y,
    )
