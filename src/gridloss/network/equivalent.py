"""The balanced equivalent of a per-phase net, kept in pandapower's own columns so that its tools still work.

gridloss solves from the per-phase data and reads none of what is written here.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from gridloss.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from gridloss.network.graph import components
from gridloss.network.nodes import EARTH, PHASES, parse_nodes, parse_pairs
from gridloss.network.rows import ENDS, Rows, Tables
from gridloss.network.validate import holds_matrix, square_matrix

if TYPE_CHECKING:
    from pandapower import pandapowerNet

#: Reactances in per unit of 1 MVA. Below the first, rounding keeps Newton's method from pandapower's tolerance.
#: The second stands for a conductor that has no counterpart in a balanced model.
_LEAST_PU, _OPEN_PU = 1e-6, 1e4
#: pandapower leaves the voltage dependence of loads out of its Jacobian, so its usual ten iterations are too few.
_ITERATIONS = 100
LINE_COLUMNS = ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km")
_TO_EARTH, _BETWEEN_PHASES, _CENTER_TAPPED = range(3)


def set_balanced_equivalent(net: pandapowerNet) -> None:
    """Derive the standard columns from the per-phase data. Call it again after editing a matrix or a tap.

    A value that the user has edited is left, so that the edit is still reported. Rows that make no sense are
    passed over: solving names them.
    """
    tables = Tables(net)
    loads = tables["load"]
    shares = [[loads.number(f"const_{kind}_{part}_percent", 0.0) for kind in "zi"] for part in "pq"]
    options: dict[str, Any] = {"max_iteration": _ITERATIONS}
    if (np.sum(shares, axis=1) > 100).any():  # pandapower refuses a negative constant-power part
        options["voltage_depend_loads"] = False
    net["user_pf_options"] = options | net.get("user_pf_options", {})
    _set_lines(tables)
    _set_shifts(tables)
    _set_banks(tables)


def _parsed(parse: Any, text: object) -> tuple:
    try:
        return parse(str(text))
    except ValueError:
        return ()


def _phasor(node: int) -> complex:
    """A node's nominal voltage over the line-to-line voltage."""
    return cmath.rect(1 / math.sqrt(3), -2 * math.pi / 3 * (node - 1)) if node in PHASES else 0j


def _equivalent_per_km(z: ComplexArray, c: FloatArray, nodes: tuple[int, ...], supply: int) -> tuple[float, ...]:
    """The balanced R, X and C that take the same power as the conductors do.

    With voltages ``u`` in per unit of line-to-line, equal loading draws ``i = u / Σ|u|²`` for each unit of power,
    so ``z = iᴴ·Z·i`` and ``c = uᴴ·C·u``. That gives Z₁ for three phases, 3·Z for one phase and earth, and the loop
    impedance between two phases. Neutrals share the return current; earthed ones carry what is induced in them.
    """
    u = np.array([_phasor(node) for node in nodes])
    phase, earthed = np.isin(nodes, PHASES), np.equal(nodes, EARTH)
    if supply == _CENTER_TAPPED and 3 not in nodes:
        u[np.equal(nodes, 2)] = -_phasor(1)
    charging = (u.conj() @ c @ u).real
    if supply == _BETWEEN_PHASES and len(set(u[phase])) == 2:
        u[phase] -= u[phase].mean()
    i = u / np.vdot(u, u).real
    if (neutral := ~phase & ~earthed).any():
        i[neutral] = -i.sum() / neutral.sum()
    if earthed.any():
        i[earthed] = -np.linalg.lstsq(z[np.ix_(earthed, earthed)], z[earthed] @ i, rcond=None)[0]
    series = i.conj() @ z @ i
    return max(series.real, 0.0), series.imag, charging


def for_each_cell(texts: np.ndarray, parse: Any, test: Any) -> BoolArray:
    """Whether the nodes or pairs in each cell pass a test. A cell that makes no sense has none."""
    answers = {text: bool(test(_parsed(parse, text))) for text in set(texts)}
    return np.array([answers[text] for text in texts], dtype=bool)


def _links(tables: Tables) -> tuple[IntArray, IntArray]:
    """The buses at the ends of every line, and then of every closed switch."""
    lines, switches = tables["line"], tables.switches("b", closed=True)
    starts = np.concatenate([lines.bus("from_bus"), switches.bus()])
    return starts, np.concatenate([lines.bus("to_bus"), switches.bus("element")])


def center_tapped_buses(tables: Tables) -> BoolArray:
    """For each bus, whether lines and switches join it to a centre-tapped winding."""
    island, units = components(len(tables["bus"]), *_links(tables)), tables["trafo"]
    return np.isin(island, island[units.bus("lv_bus")[units.text("lv2_coils") != ""]])


def _supply_kinds(tables: Tables) -> IntArray:
    """For each line, how the load beyond it is connected, which decides the currents in two conductors."""
    lines, switches = tables["line"], tables.switches("b", closed=True)
    count = len(tables["bus"])
    starts, ends = _links(tables)
    texts = np.concatenate([lines.text("from_nodes", "1 2 3"), switches.text("nodes", "1 2 3")])
    three = for_each_cell(texts, parse_nodes, lambda nodes: set(PHASES) <= set(nodes))
    trunk = np.isin(np.arange(count), np.concatenate([starts[three], ends[three]]))
    sources = tables["ext_grid"].bus()
    trunk[sources[sources >= 0]] = True
    off_trunk = ~trunk[starts] & ~trunk[ends]
    lateral = components(count, starts[off_trunk], ends[off_trunk])

    connections = [(tables[name], "bus", "nodes") for name in ("load", "sgen", "gen", "storage")]
    connections += [(tables[name], "hv_bus", "hv_coils") for name in ("trafo", "trafo3w")]
    earthed = []
    for rows, bus, column in connections:
        to_earth = for_each_cell(rows.text(column), parse_pairs, lambda pairs: any(set(p) - set(PHASES) for p in pairs))
        earthed.append(rows.bus(bus)[to_earth])
    far = np.where(trunk[ends], starts, ends)[: len(lines)]
    kinds = np.where(np.isin(lateral[far], lateral[np.concatenate(earthed)]), _TO_EARTH, _BETWEEN_PHASES)
    return np.where(center_tapped_buses(tables)[far], _CENTER_TAPPED, kinds)


def _bus_pairs(rows: Rows, start: str, end: str) -> list[frozenset[int]]:
    return [frozenset(pair) for pair in zip(rows.bus(start).tolist(), rows.bus(end).tolist(), strict=True)]


def _set_lines(tables: Tables) -> None:
    lines, table = tables["line"], tables["line_matrix"]
    names = lines.text("matrix")
    if not (names != "").any() or not len(tables["bus"]):
        return
    matrices = dict(zip(table.text("name"), zip(*map(table.cells, LINE_COLUMNS), strict=True), strict=True))
    near = lines.text("from_nodes", "1 2 3")
    cases = list(zip(names, near, _supply_kinds(tables).tolist(), strict=True))
    derived = {case: _derive(matrices.get(case[0]), _parsed(parse_nodes, case[1]), case[2]) for case in set(cases)}
    values = np.array([derived[case] for case in cases])

    # The common conductor of an open-delta regulator would short-circuit the balanced one.
    bridged = set(_bus_pairs(tables["trafo"].in_service(), "hv_bus", "lv_bus"))
    jumper = np.array([pair in bridged for pair in _bus_pairs(lines, "from_bus", "to_bus")])
    jumper &= for_each_cell(near, parse_nodes, lambda nodes: len(set(nodes) & set(PHASES)) < len(PHASES))
    length = lines.number("length_km")
    per_pu = tables["bus"].number("vn_kv")[lines.bus("from_bus")] ** 2 / np.where(length > 0, length, 1.0)
    values[:, 1] = np.where(np.abs(values[:, 1]) < _LEAST_PU * per_pu, _LEAST_PU * per_pu, values[:, 1])
    known = ~np.isnan(values[:, 0])
    values[:, 1] = np.where(jumper | np.isinf(values[:, 1]), _OPEN_PU * per_pu, values[:, 1])
    for column, new in zip(LINE_COLUMNS, values.T, strict=True):
        now, before = lines.number(column), lines.number(f"equivalent_{column}")
        edited = np.abs(now - before) > 1e-7 * np.abs(before) + 1e-12
        lines.frame[column] = np.where(known & ~edited, new, now)
        lines.frame[f"equivalent_{column}"] = np.where(known, new, before)


def comes_from_matrix(lines: Rows, matrix: Rows) -> BoolArray:
    """Whether the equivalent that each line keeps can have been derived from this one row of ``line_matrix``."""
    cells = tuple(matrix.cells(column)[0] for column in LINE_COLUMNS)
    kept = np.column_stack([lines.number(f"equivalent_{column}") for column in LINE_COLUMNS])
    near = lines.text("from_nodes", "1 2 3")
    fits = np.zeros(len(lines), dtype=bool)
    for text, supply in product(set(near), (_TO_EARTH, _BETWEEN_PHASES, _CENTER_TAPPED)):
        derived = _derive(cells, _parsed(parse_nodes, text), supply)
        fits |= (near == text) & np.isclose(kept, derived, rtol=1e-7, atol=1e-12).all(axis=1)
    return fits


def _derive(cells: tuple | None, nodes: tuple[int, ...], supply: int) -> tuple[float, ...]:
    try:
        r, x, c = cells or ()
        z = square_matrix(r) + 1j * square_matrix(x)
        if len(z) != len(nodes):
            return (math.nan,) * 3
        if not set(nodes) & set(PHASES):
            return 0.0, math.inf, 0.0
        return _equivalent_per_km(z, square_matrix(c) if holds_matrix(c) else 0 * z.real, nodes, supply)
    except (ValueError, TypeError):
        return (math.nan,) * 3


def _set_shifts(tables: Tables) -> None:
    """The phase shift of three-phase units follows from their coils. One unit by itself has none to speak of."""
    for name, columns in (("trafo", ["shift_degree"]), ("trafo3w", ["shift_mv_degree", "shift_lv_degree"])):
        rows = tables[name]
        if not (listed := rows.text("hv_coils") != "").any():
            continue
        for end, column in zip(ENDS[name][1:], columns, strict=True):
            rows.frame[column] = np.where(listed, coil_shift_degree(rows, end[:2]), rows.number(column))


def coil_shift_degree(units: Rows, side: str) -> FloatArray:
    """The phase shift from ``hv`` to another winding that each unit's coils give."""
    cases = list(zip(units.text("hv_coils"), units.text(f"{side}_coils"), strict=True))
    shifts = {case: _shift_degree(*case) for case in set(cases)}
    return np.array([shifts[case] for case in cases])


def _shift_degree(hv_coils: str, lv_coils: str) -> float:
    sides = [_parsed(parse_pairs, text) for text in (hv_coils, lv_coils)]
    if any(len(coils) != len(PHASES) for coils in sides):
        return 0.0
    high, low = (_phasor(coils[0][0]) - _phasor(coils[0][1]) for coils in sides)
    return float(round(math.degrees(cmath.phase(low * high.conjugate()))))


def _set_banks(tables: Tables) -> None:
    """Give the units of a bank their mean ratio, as a second tap, so that no current circulates among them.

    ``tap_pos`` stays the truth for each phase, and is hidden from pandapower by an empty ``tap_changer_type``.
    """
    units = tables["trafo"]
    if not (listed := units.text("hv_coils") != "").any():
        return
    steps = np.nan_to_num(units.number("tap_pos") - units.number("tap_neutral"))
    tap = 1 + steps * units.number("tap_step_percent", 0.0) / 100
    side = units.text("tap_side")
    with np.errstate(divide="ignore", invalid="ignore"):
        rated = units.number("vn_lv_kv") / units.number("vn_hv_kv")
        ratio = rated * np.where(side == "hv", 1 / tap, np.where(side == "lv", tap, 1.0))
        banks: dict[tuple[int, int], list[int]] = defaultdict(list)
        single = for_each_cell(units.text("hv_coils"), parse_pairs, lambda pairs: 0 < len(pairs) < len(PHASES))
        high, low = units.bus("hv_bus"), units.bus("lv_bus")
        for row in np.flatnonzero(single & units.flag("in_service", True)):
            banks[high[row], low[row]].append(int(row))
        # pandapower makes one bus of two that a switch joins, be it on one conductor, so no ratio can act there.
        fused = set(_bus_pairs(tables.switches("b", closed=True), "bus", "element"))
        # A phase that is jumpered past wye regulators counts in the mean, with a ratio of one.
        lines = tables["line"].in_service()
        passing: dict[frozenset[int], set[int]] = defaultdict(set)
        for pair, text in zip(_bus_pairs(lines, "from_bus", "to_bus"), lines.text("from_nodes"), strict=True):
            passing[pair] |= set(_parsed(parse_nodes, text)) & set(PHASES)
        wye = for_each_cell(units.text("hv_coils"), parse_pairs, lambda pairs: any(set(p) - set(PHASES) for p in pairs))
        factor = np.full(len(units), np.nan)
        for buses, bank in banks.items():
            if frozenset(buses) in fused:
                factor[bank] = 1 / rated[bank]
                continue
            ratios = [*ratio[bank], *[1.0] * len(passing[frozenset(buses)] if wye[bank].all() else ())]
            if len(ratios) > 1 and np.ptp(ratios) > 0:
                factor[bank] = np.mean(ratios) / rated[bank]
    shared, frame = np.isfinite(factor), units.frame

    def put(column: str, values: Any) -> None:
        frame[column] = np.where(listed, values, frame[column].to_numpy() if column in frame else values)

    put("tap_changer_type", np.where(~shared & (side != ""), np.array("Ratio", dtype=object), np.array(None)))
    if shared.any() or "tap2_pos" in frame:
        for column, text in (("side", "lv"), ("changer_type", "Ratio")):
            put(f"tap2_{column}", np.where(shared, np.array(text, dtype=object), np.array(None)))
        numbers: dict[str, Any] = {"pos": 1, "neutral": 0, "min": 0, "max": 1, "step_degree": 0}
        numbers["step_percent"] = 100 * (factor - 1)
        for column, number in numbers.items():
            put(f"tap2_{column}", np.where(shared, number, np.nan))
