"""The lowest and highest voltage or loading of each element over many points, kept up as the points are solved.

Nothing is held by point and node: a kernel reads each block of points while its voltages are still in the solver.
"""

from __future__ import annotations

from pathlib import Path
from threading import Lock

import numpy as np
import pandas as pd

from gridloss.arrays import FloatArray, IntArray
from gridloss.circuit import Circuit, layout
from gridloss.circuit.layout import Probes
from gridloss.circuit.placed import ProbeList
from gridloss.jit import entry, source_digest
from gridloss.solver.kernels.data import Work
from gridloss.solver.kernels.lanes import (
    WIDTH,
    allocate,
    any_lane,
    inner,
    load_real,
    maximum,
    minimum,
    spread,
    store,
    total,
    where,
)
from gridloss.solver.kernels.measure import read

#: The columns of the record. Values and limits are squared, and the lowest has its sign changed.
_LOWEST, _LOWEST_AT, _BELOW, _HIGHEST, _HIGHEST_AT, _ABOVE, _LEAST, _MOST = range(8)


def _observe(
    probes: Probes, start: IntArray, probe: IntArray, work: Work, points: FloatArray, record: FloatArray
) -> None:
    """``points[0]`` numbers each lane's point, and is negative where it has none. ``points[1]`` is scratch space."""
    good = load_real(points, 0) > -0.5
    for group in range(len(start) - 1):
        low, high = spread(np.inf), spread(0.0)
        for k in range(start[group], start[group + 1]):
            value = read(probes, work, probe[k])
            low, high = minimum(low, inner(value, value)), maximum(high, inner(value, value))
        record[group, _BELOW] += total(where(good & (low < record[group, _LEAST]), 1.0, 0.0))
        record[group, _ABOVE] += total(where(good & (high > record[group, _MOST]), 1.0, 0.0))
        for column in (_LOWEST, _HIGHEST):
            values = high if column == _HIGHEST else 0.0 - low
            if any_lane(good & (values > record[group, column])):
                store(points, 1, values)
                for lane in range(WIDTH):
                    if points[0, 0, lane] >= 0 and points[1, 0, lane] > record[group, column]:
                        record[group, column], record[group, column + 1] = points[1, 0, lane], points[0, 0, lane]


_KERNELS = Path(__file__).with_name("kernels")
_observe = entry(_observe, source_digest(*_KERNELS.glob("*.py"), Path(layout.__file__)))


class Extremes:
    """The record of some groups of probes. A group is beyond a limit at a point if any of its probes is."""

    def __init__(self, probes: Probes, probe: IntArray, group: IntArray, least: FloatArray, most: FloatArray) -> None:
        order = np.argsort(group, kind="stable")
        self._arrays = probes, np.searchsorted(group[order], np.arange(len(most) + 1)), probe[order]
        self._points, self._lock = allocate(2, 1), Lock()
        self._record = np.zeros((len(most), 8))
        self._record[:, [_LOWEST, _HIGHEST]], self._record[:, [_LOWEST_AT, _HIGHEST_AT]] = -np.inf, -1
        self._record[:, _LEAST], self._record[:, _MOST] = least**2, most**2

    @classmethod
    def of_voltages(
        cls, circuit: Circuit, ends: IntArray, weight: FloatArray, group: IntArray, least: FloatArray, most: FloatArray
    ) -> Extremes:
        """Of ``weight`` times the voltage between pairs of nodes. The limits are by group, which count from 0."""
        probes = ProbeList()
        numbers = probes.add_fixed(ends, weight[:, None] * [1, -1])
        return cls(probes.finish(np.arange(circuit.pattern.size + 1)), numbers, group, least, most)

    @classmethod
    def of_loadings(cls, circuit: Circuit, most: float) -> tuple[Extremes, pd.DataFrame]:
        """Of current over rating; and the ``element`` and ``index`` of each group, which is all that has a rating."""
        units = [
            (part.element, index)
            for part in circuit.terminals
            for index in part.index[(part.state == 0) & (part.current_ka / part.rated_ka[:, :, None]).any(axis=(1, 2))]
        ]
        numbers = {unit: number for number, unit in enumerate(dict.fromkeys(units))}
        spans = zip(units, circuit.meters.loading.tolist(), strict=True)
        pairs = [(k, numbers[unit]) for unit, span in spans for k in range(*span)]
        probe, group = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        limits = np.zeros(len(numbers)), np.full(len(numbers), most)
        elements = pd.DataFrame(list(numbers), columns=["element", "index"]).astype({"index": int})
        return cls(circuit.probes, probe, group, *limits), elements

    def observe(self, work: Work, points: IntArray) -> None:
        """Take in the block that ``work`` holds, whose first lanes are these points."""
        solved = work.out[layout.SOLVED, 0, : len(points)] == 1
        with self._lock:
            self._points[0] = -1
            self._points[0, 0, : len(points)] = np.where(solved, points, -1)
            _observe(*self._arrays, work, self._points, self._record)

    def to_frame(self) -> pd.DataFrame:
        """``lowest`` and ``highest``, the point ``_at`` which each is, and how many are ``below`` and ``above``."""
        record = self._record
        sizes = np.where(record[:, [_LOWEST_AT]] < 0, np.nan, np.sqrt(np.abs(record[:, [_LOWEST, _HIGHEST]])))
        whole = {"lowest_at": _LOWEST_AT, "highest_at": _HIGHEST_AT, "below": _BELOW, "above": _ABOVE}
        counts = {name: record[:, column].astype(np.int64) for name, column in whole.items()}
        return pd.DataFrame({"lowest": sizes[:, 0], "highest": sizes[:, 1], **counts})
