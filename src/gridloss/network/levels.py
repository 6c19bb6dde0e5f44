"""The level of each bus: sub-transmission, primary or secondary. It goes by voltage, and by where power flows.

What is connected decides, and not what is in service, so that switching a site off moves nothing to another tier.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gridloss.arrays import BoolArray, FloatArray, IntArray
from gridloss.errors import examples
from gridloss.findings import Finding
from gridloss.network.graph import components, connected_parts
from gridloss.network.rows import ENDS, Rows, Tables
from gridloss.network.stars import CONSUMERS, SUPPLIERS, Stars, has_any
from gridloss.tiers import LOW_VOLTAGE_KV, PRIMARY, SECONDARY, SUBTRANSMISSION, SUBTRANSMISSION_ABOVE_KV, TIERS

#: A level is the position in ``TIERS`` of its lines.
HIGH, MEDIUM, LOW = (TIERS.index(tier) for tier in (SUBTRANSMISSION, PRIMARY, SECONDARY))
#: Between this and the default threshold lie 33 and 34.5 kV, which serve as either.
_EITHER_ABOVE_KV = 30.0
#: A smaller transformer between two medium voltages is a step-down bank along a feeder.
_LEAST_ZONE_MVA = 2.5
#: A level that supplies more customers than this for each zone substation is a feeder.
_CUSTOMERS_PER_ZONE = 2
#: A power station's own load is at most this share of its output.
_AUXILIARY_SHARE = 0.1


class BusLevels:
    """``level`` has an entry for each bus. ``units`` holds the three buses of each ``trafo3w``, then of each star."""

    def __init__(self, tables: Tables, stars: Stars) -> None:
        self.tables, self._stars = tables, stars
        self.kv = _class_kv(tables)
        self.kv[stars.point] = self.kv[stars.buses].max(axis=1)
        self.units = np.vstack([np.column_stack([tables["trafo3w"].bus(end) for end in ENDS["trafo3w"]]), stars.buses])
        self._either = (self.kv > _EITHER_ABOVE_KV) & (self.kv <= SUBTRANSMISSION_ABOVE_KV)
        self._either &= "subtransmission_above_kv" not in tables.net
        self._recognised = bool(self._either.any()) and self._is_top() and self._feeds_zone_substations()
        default_kv = _EITHER_ABOVE_KV if self._recognised else SUBTRANSMISSION_ABOVE_KV
        above_kv = float(tables.net.get("subtransmission_above_kv", default_kv))
        self.level = np.where(self.kv > above_kv, HIGH, np.where(self.kv > LOW_VOLTAGE_KV, MEDIUM, LOW))
        self._lift_power_stations()
        if len(self.units):
            self._lift_idle_windings()

    def findings(self) -> Iterator[Finding]:
        """How 33 kV was counted, where the user has not said and it could be either."""
        if not self._either.any():
            return
        named = f"{examples(f'{kv:g}' for kv in np.unique(self.kv[self._either].round(1)))} kV"
        if self._recognised:
            message = (
                f"{named} counts as sub-transmission: it is the highest voltage, and supplies zone substations. "
                "If it is a feeder's, set subtransmission_above_kv = 35 (--subtransmission-above-kv 35)."
            )
            yield Finding("33-kv-subtransmission", "info", message)
        elif len(self._step_downs(0.0)) or (self._is_top() and len(self._service_buses()) <= _CUSTOMERS_PER_ZONE):
            message = (
                f"{named} counts as primary, and so do the transformers from it to other medium voltages. If it is "
                "sub-transmission, set subtransmission_above_kv = 30 (--subtransmission-above-kv 30). The total "
                "loss is the same either way."
            )
            yield Finding("33-kv-primary", "info", message)

    def _pairs(self, with_units: bool = True) -> IntArray:
        """The two buses of everything that joins two: (2, pairs). A star's outer buses are joined directly."""
        tables = self.tables
        couplers = tables["switch"].take(tables["switch"].text("et") == "b")
        trafos = tables["trafo"].take(~np.isin(tables["trafo"].at, self._stars.legs))
        pairs = [[rows.bus(end) for end in ENDS[rows.table]] for rows in (tables["line"], tables["impedance"], trafos)]
        pairs.append([couplers.bus(), couplers.bus("element")])
        pairs += [list(pair) for pair in combinations(self.units.T, 2)] if with_units else []
        return np.hstack(pairs)

    def _lift_power_stations(self) -> None:
        """A machine's busbar takes the level that it steps up to. On a feeder, only a source's does."""
        tables, level = self.tables, self.level
        source = _sources(tables)
        for upper in (MEDIUM, HIGH):
            giving = source | has_any(tables, SUPPLIERS) if upper == HIGH else source
            inside = level > upper
            if not (giving & inside).any() or not (level == upper).any():
                continue
            pairs = self._pairs()
            part = connected_parts(pairs, inside)
            steps_up = np.zeros(len(level), dtype=bool)
            steps_up[pairs[level[pairs[::-1]] == upper]] = True
            lines, loads = (_across(part, has_any(tables, names)) > 0 for names in (("line",), CONSUMERS))
            load_mw = _across(part, _size_mw(tables, CONSUMERS))
            auxiliary = ~loads | (load_mw < _AUXILIARY_SHARE * _across(part, _size_mw(tables, SUPPLIERS)))
            station = np.where(_across(part, source) > 0, ~lines | ~loads, ~lines & auxiliary)
            level[inside & station & (_across(part, giving) > 0) & (_across(part, steps_up) > 0)] = upper

    def _lift_idle_windings(self) -> None:
        """A winding with nothing beyond it takes the level of the next winding of its transformer that has."""
        busy = has_any(self.tables, ("line", *SUPPLIERS, *CONSUMERS))
        busy[self.units[np.arange(len(self.units)), self.kv[self.units].argmax(axis=1)]] = True
        part = components(len(busy), *self._pairs(with_units=False))
        working = (_across(part, busy) > 0)[self.units]
        levels = self.level[self.units]
        next_working = np.sort(np.where(working, levels, LOW + 1))[:, 1]
        next_working = np.where(next_working > LOW, np.sort(levels)[:, 1], next_working)
        moved = np.full(len(part), -1)
        moved[part[self.units[~working]]] = np.broadcast_to(next_working[:, None], working.shape)[~working]
        self.level = np.where(moved[part] >= 0, moved[part], self.level)

    def _is_top(self) -> bool:
        return bool(self.kv.max() <= SUBTRANSMISSION_ABOVE_KV and self._either[_sources(self.tables)].all())

    def _feeds_zone_substations(self) -> bool:
        zones = self._step_downs(_LEAST_ZONE_MVA)
        customers = np.union1d(self._service_buses(), np.flatnonzero(self._either & has_any(self.tables, CONSUMERS)))
        return 0 < len(zones) >= len(np.setdiff1d(customers, zones)) / _CUSTOMERS_PER_ZONE

    def _service_buses(self) -> IntArray:
        """The 33 kV buses at which a transformer feeds low voltage."""
        ends = np.array([self.tables["trafo"].bus(end) for end in ENDS["trafo"]])
        return np.unique(ends[self._either[ends] & (self.kv[ends[::-1]] <= LOW_VOLTAGE_KV)])

    def _step_downs(self, least_mva: float) -> IntArray:
        """The 33 kV buses at which a three-phase transformer of some size feeds load at a lower medium voltage."""
        below = self.kv <= _EITHER_ABOVE_KV
        part = connected_parts(self._pairs(), below)
        loaded = below & (self.kv > LOW_VOLTAGE_KV) & (_across(part, has_any(self.tables, CONSUMERS)) > 0)
        found = []
        for name, rating in (("trafo", "sn_mva"), ("trafo3w", "sn_hv_mva")):
            rows = self.tables[name]
            large = ~(rows.number(rating) * rows.number("parallel", 1.0) < least_mva)
            rows = rows.take(large & (_conductors(rows, "hv_coils") == 3))
            ends = np.array([rows.bus(end) for end in ENDS[name]])
            found.append(ends[self._either[ends] & loaded[ends].any(axis=0)])
        return np.unique(np.concatenate(found))


def _sources(tables: Tables) -> BoolArray:
    found = has_any(tables, ("ext_grid",))
    found[tables["gen"].take(tables["gen"].flag("slack")).bus()] = True
    return found


def _size_mw(tables: Tables, names: tuple[str, ...]) -> FloatArray:
    """For each bus, the power or else the capacity of what these tables have there."""
    total = np.zeros(len(tables["bus"]))
    for rows in (tables[name] for name in names if len(tables[name])):
        np.add.at(total, rows.bus(), np.maximum(np.abs(rows.number("p_mw", 0.0)), rows.number("sn_mva", 0.0)))
    return total


def _across(part: IntArray, values: np.ndarray) -> FloatArray:
    """For each bus, the sum of a value over its part."""
    return np.bincount(part, values)[part].astype(float)


def _conductors(rows: Rows, column: str) -> IntArray:
    return np.array([len(str(nodes).split()) or 3 for nodes in rows.text(column)], dtype=np.int64)


def _class_kv(tables: Tables) -> FloatArray:
    """The voltage by which each bus is known. A 19.1 kV SWER line is stored as 33 kV, but is no 33 kV line."""
    kv = tables["bus"].number("vn_kv").copy()
    lines = tables["line"]
    if "from_nodes" not in lines.frame.columns:
        return kv
    single = _conductors(lines, "from_nodes") == 1
    ends = np.array([lines.bus(end) for end in ENDS["line"]])
    single_wire = np.zeros(len(kv), dtype=bool)
    single_wire[ends[:, single]] = True
    single_wire[ends[:, ~single]] = False
    to_earth = kv / math.sqrt(3)
    return np.where(single_wire & (to_earth > LOW_VOLTAGE_KV), to_earth, kv)
