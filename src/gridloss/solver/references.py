"""The reference points at which the chord iteration is linearised, and the points that each one serves.

An iteration shrinks the error by how far the load is from the reference. So a long series is split into bands of
like total load, each with a reference of its own at the band's mean.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridloss.arrays import FloatArray, IntArray
from gridloss.circuit import Circuit, layout
from gridloss.circuit.injections import GENERATING
from gridloss.solver.kernels.data import Admittances, Rough, Shared, Work
from gridloss.solver.kernels.lanes import WIDTH
from gridloss.solver.points import NO_ENTRY, Points, read_points

#: References are solved a block at a time, and one lane is kept for the lightest point.
_MOST_BANDS = 2 * WIDTH - 1
_LEAST_IN_BAND = 128
#: How many of a band's points make up its mean.
_SAMPLE = 16
#: Where every point must take one path, the reference is at the first of these scales that has a solution.
_FIXED_SCALES = (0.5, 0.0)
#: A reference whose lowest voltage is under this share of another's may be a collapsed solution, and is not used.
_SOUND_VOLTAGE = 0.75


class LoadBand(NamedTuple):
    """Some points, and what they share: the voltages that they start from, and for the chord its Jacobian."""

    points: IntArray
    shared: Shared


def unlinearised(voltage: FloatArray) -> Shared:
    """What Newton's method needs: a start."""
    none = np.zeros(0, dtype=np.int64)
    y = Admittances(none, none, np.zeros(0, dtype=complex))
    empty, single = np.zeros((0, 0)), np.zeros((0, 0), dtype=np.float32)
    return Shared(empty, empty, empty, voltage, y, Rough(single, single, single, empty, empty))


def linearise(
    circuit: Circuit, points: Points, one_path: bool, solve: Callable[[Points, IntArray], Work]
) -> list[LoadBand]:
    """The bands; none if no reference has a solution. ``solve`` gives the Jacobians at up to a block of points."""
    bands, lightest = _split(circuit, points)
    references = read_points(circuit, _FIXED_SCALES, {}, None) if one_path else _means(points, [*bands, lightest])
    y = _admittances(circuit) if len(circuit.holders.node) else unlinearised(np.zeros(0)).y
    found: dict[int, tuple[float, Shared]] = {}
    for first in range(0, references.count, WIDTH):
        block = np.arange(first, min(first + WIDTH, references.count))
        work = solve(references, block)
        for lane in np.flatnonzero(work.out[layout.SOLVED, 0, : len(block)]):
            found[first + int(lane)] = work.out[layout.MIN_VOLTAGE, 0, lane], _of_lane(work, int(lane), y)
    if not found:
        return []
    if one_path:
        return [LoadBand(np.concatenate(bands), found[min(found)][1])]
    least = _SOUND_VOLTAGE * max(voltage for voltage, _ in found.values())
    sound = [k for k, (voltage, _) in found.items() if not voltage < least]
    choices = np.array([k for k in sound if k < len(bands)] or sound)
    return [LoadBand(band, found[choices[np.abs(choices - k).argmin()]][1]) for k, band in enumerate(bands)]


def _of_lane(work: Work, lane: int, y: Admittances) -> Shared:
    """What :func:`gridloss.solver.kernels.chord.make_references` left in one lane."""
    lanes = (work.factors, work.selected, work.gradient, work.voltage, work.current)
    factors, by_port, gradient, voltage, current = (array[:, :, lane].copy() for array in lanes)
    ports, single = len(by_port) // 2, by_port.astype(np.float32)
    rough = Rough(factors.astype(np.float32), single[:ports], single[ports:].reshape(-1, 2), voltage, current)
    return Shared(factors, by_port[:ports], gradient, voltage, y, rough)


def _split(circuit: Circuit, points: Points) -> tuple[list[IntArray], IntArray]:
    """The points of each band, from the least load up and each in its own order; and the lightest point."""
    pattern, holders, terms = circuit.pattern, len(circuit.holders.node), points.entry != NO_ENTRY
    if holders:  # power stations follow the load, so that the net draw says little
        terms &= ~circuit.injections.of(*GENERATING)[points.entry]
    # Sorting reads every column, which costs more than it saves if there are more of those than edges.
    pays = holders or points.width < len(pattern.row) - pattern.start[pattern.first]
    count, every = min(points.count // _LEAST_IN_BAND, _MOST_BANDS) if pays else 1, np.arange(points.count)
    weighed = every if count > 1 else _sample(every)
    drawn = points.total_mw(terms, slice(None) if count > 1 else weighed)
    drawn[np.isnan(drawn)] = np.inf
    bands = [np.sort(band) for band in np.array_split(np.argsort(drawn), count)] if count > 1 else [every]
    return bands, weighed[[np.abs(drawn).argmin()]]


def _sample(band: IntArray) -> IntArray:
    return band[np.arange(_SAMPLE) * (len(band) - 1) // (_SAMPLE - 1)]


def _means(points: Points, bands: list[IntArray]) -> Points:
    """One point for each band."""
    rows = np.array([_sample(band) for band in bands])
    with np.errstate(invalid="ignore", over="ignore"):
        means = [table[rows].sum(axis=1) / _SAMPLE for table in points.demand.tables]
    tables = [np.where(np.isfinite(mean), mean, 0.0) for mean in means]
    return points.with_demand(tables, points.entry, points.demand.term, points.demand.base)


def _admittances(circuit: Circuit) -> Admittances:
    """The admittance matrix of the nodes that are not idle, without the zeros that the pattern keeps for fill."""
    pattern = circuit.pattern
    every = np.arange(pattern.size)
    earlier = np.repeat(every, np.diff(pattern.start))
    row = np.append(every, np.column_stack([pattern.row, earlier]))
    column = np.append(every, np.column_stack([earlier, pattern.row]))
    kept = np.flatnonzero((circuit.matrix.y[:-1] != 0) & (np.minimum(row, column) >= pattern.first))
    kept = kept[np.argsort(row[kept], kind="stable")]
    return Admittances(np.searchsorted(row[kept], np.arange(pattern.size + 1)), column[kept], circuit.matrix.y[kept])
