"""Values with which a net cannot be solved, all found at once."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gridloss import limits
from gridloss.arrays import BoolArray, FloatArray
from gridloss.errors import examples, suggest
from gridloss.findings import Finding
from gridloss.network import schema
from gridloss.network.feeders import source_rows
from gridloss.network.inverters import CURVES, INVERTER_TABLES, curve_points, is_inverter
from gridloss.network.nodes import parse_nodes, parse_pairs
from gridloss.network.resistances import with_equivalents_positive
from gridloss.network.rows import ENDS, SWITCHED, Rows, Tables
from gridloss.network.vocabulary import REFUSED_TABLES

if TYPE_CHECKING:
    from pandapower import pandapowerNet


@dataclass(frozen=True)
class _Rule:
    holds: Callable[[FloatArray], BoolArray]
    wanted: str
    optional: bool = False


_NUMBER = _Rule(np.isfinite, "a number")
_POSITIVE = _Rule(lambda x: np.isfinite(x) & (x > 0), "a number above zero")
_NOT_NEGATIVE = _Rule(lambda x: np.isfinite(x) & (x >= 0), "zero or more")
_NOT_ZERO = _Rule(lambda x: np.isfinite(x) & (x != 0), "a number other than zero")
_PER_UNIT = _Rule(lambda x: (x >= 0.5) & (x <= 1.5), "in per unit, from 0.5 to 1.5, such as 1.02")
_POWER_FACTOR = _Rule(lambda x: (x > 0) & (x <= 1), "a fraction above 0 and at most 1, such as 0.95")


def _if_given(rule: _Rule) -> _Rule:
    return _Rule(rule.holds, rule.wanted, optional=True)


def _all(rule: _Rule, names: str) -> dict[str, _Rule]:
    return dict.fromkeys(names.split(), rule)


_POWER = _all(_NUMBER, "p_mw q_mvar scaling")
_WARD = _all(_NUMBER, "ps_mw qs_mvar pz_mw qz_mvar")
_BY_PHASE = _all(_NUMBER, "p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar scaling")
_RATED = {"rated_kv": _if_given(_POSITIVE), "vmax_pu": _Rule(lambda x: x > 0, "above zero, or empty for no limit")}
_RULES: dict[str, dict[str, _Rule]] = {
    "bus": {"vn_kv": _POSITIVE},
    "ext_grid": {"vm_pu": _PER_UNIT, "va_degree": _NUMBER} | _all(_if_given(_NOT_NEGATIVE), "r1_ohm r0_ohm"),
    "line": _all(_NOT_NEGATIVE, "length_km r_ohm_per_km")
    | _all(_NUMBER, "x_ohm_per_km c_nf_per_km")
    | _all(_if_given(_NOT_NEGATIVE), "g_us_per_km r0_ohm_per_km")
    | {"parallel": _POSITIVE},
    "trafo": _all(_POSITIVE, "sn_mva vn_hv_kv vn_lv_kv parallel")
    | _all(_NOT_NEGATIVE, "vkr_percent pfe_kw")
    | _all(_NUMBER, "i0_percent")
    | {"vk_percent": _NOT_ZERO},
    "trafo3w": _all(_POSITIVE, "sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv")
    | _all(_POSITIVE, "vk_hv_percent vk_mv_percent vk_lv_percent")
    | _all(_NOT_NEGATIVE, "vkr_hv_percent vkr_mv_percent vkr_lv_percent pfe_kw i0_percent"),
    "impedance": _all(_NOT_NEGATIVE, "rft_pu rtf_pu") | _all(_NUMBER, "xft_pu xtf_pu") | {"sn_mva": _POSITIVE},
    "switch": {"z_ohm": _if_given(_NOT_NEGATIVE)},
    "shunt": _all(_NUMBER, "p_mw q_mvar") | {"step": _NOT_NEGATIVE, "vn_kv": _if_given(_POSITIVE)},
    "grounding": {"node": _POSITIVE, "r_ohm": _if_given(_NOT_NEGATIVE)},
    "load": _POWER | _RATED,
    "sgen": _POWER | _RATED,
    "storage": _POWER | _RATED,
    "gen": _all(_NUMBER, "p_mw scaling")
    | {"vm_pu": _PER_UNIT, "regulated_vm_pu": _if_given(_PER_UNIT), "q_share_percent": _POSITIVE},
    "motor": _all(_NUMBER, "pn_mech_mw loading_percent scaling")
    | {"cos_phi": _POWER_FACTOR, "efficiency_percent": _POSITIVE},
    "ward": _WARD,
    "xward": _WARD | {"r_ohm": _NOT_NEGATIVE, "x_ohm": _POSITIVE, "vm_pu": _PER_UNIT},
    "asymmetric_load": _BY_PHASE,
    "asymmetric_sgen": _BY_PHASE,
    "regulator_control": _all(_POSITIVE, "pt_ratio set_v") | {"band_v": _NOT_NEGATIVE},
    "capacitor_control": _all(_NUMBER, "on_setting off_setting"),
    "voltage_control": _all(_POSITIVE, "vm_lower_pu vm_upper_pu"),
}
_NO_BUS = ("bus", "regulator_control", "capacitor_control")


def problems(net: pandapowerNet) -> tuple[Finding, ...]:
    """Everything that stops the net from being solved. Elements that are out of service are not looked at."""
    return tuple(find_problems(Tables(net)))


def find_problems(tables: Tables) -> Iterator[Finding]:
    """As :func:`problems`."""
    limits.ELEMENTS.check(sum(len(tables[name]) for name in _RULES), "The network")
    if repeated := [name for name in _RULES if len(tables[name]) and not tables[name].frame.index.is_unique]:
        message = f"Index values repeat in the tables {examples(repeated)}. Give each row an index of its own."
        yield Finding("repeated-index", "error", message)
        return
    for name in REFUSED_TABLES:
        if len(rows := tables[name].in_service()):
            message = (
                f"{examples(rows.labels())}: gridloss has no model of a {name}. Take it out of service, "
                "and put in its place a load or a generator for the power that it exchanges."
            )
            yield Finding("unsupported-element", "error", message, rows.labels())
    for name, rules in _RULES.items():
        if len(rows := tables[name].in_service()):
            yield from _check_numbers(with_equivalents_positive(tables, rows), rules)
            yield from _check_added_columns(rows)
            for end in () if name in _NO_BUS else ENDS.get(name, ("bus",)):
                yield from _report(rows, rows.bus(end) < 0, end, "the index of a bus", "unknown-bus")
    yield from _check_switches(tables)
    yield from _check_transformers(tables)
    yield from _check_conductors(tables)
    yield from _check_voltage_controls(tables)
    if not any(len(rows) for rows in source_rows(tables)):
        message = "The network has no source in service. Add an ext_grid at the bus that supplies it."
        yield Finding("no-source", "error", message)


def _report(rows: Rows, bad: BoolArray, column: str, wanted: str, code: str = "bad-value") -> Iterator[Finding]:
    if bad.any():
        rows = rows.take(bad)
        cited = rows.labels()
        seen = [
            f"{element}: {column} is {_shown(value)}"
            for element, value in zip(cited[:3], rows.cells(column), strict=False)
        ]
        more = f"; and {len(cited) - len(seen):,} more" if len(cited) > len(seen) else ""
        stop = "" if wanted.endswith((".", "?")) else "."
        yield Finding(code, "error", f"{'; '.join(seen)}{more}. It must be {wanted}{stop}", cited)


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return "missing (NaN)" if np.isnan(value) else f"{value:g}"
    return "missing" if value is None else repr(value)


def _check_numbers(rows: Rows, rules: dict[str, _Rule]) -> Iterator[Finding]:
    for column, rule in rules.items():
        if rule.optional and not rows.has(column):
            continue
        values = rows.number(column)
        good = rule.holds(values)
        if not good.all():
            missing = np.isnan(values)
            yield from _report(rows, ~good & ~missing, column, rule.wanted)
            if not rule.optional:
                yield from _report(rows, missing, column, rule.wanted, "missing-value")


def _check_added_columns(rows: Rows) -> Iterator[Finding]:
    for spec in schema.COLUMNS.get(rows.table, {}).values():
        if not (rows.has(spec.name) or spec.required):
            continue
        if spec.kind in ("nodes", "pairs"):
            values = rows.text(spec.name)
            wrong = {value for value in set(values) - {""} if not _count(value, spec.kind)}
            wanted = 'node numbers such as "1 2 3"' if spec.kind == "nodes" else 'pairs such as "1-0 2-0"'
            if wrong:
                yield from _report(rows, np.array([value in wrong for value in values]), spec.name, wanted)
        elif spec.choices:
            allowed = spec.choices if spec.required else (*spec.choices, "")
            if not set(values := rows.text(spec.name)) <= set(allowed):
                bad = np.array([str(value) not in allowed for value in values])
                yield from _report(rows, bad, spec.name, f"one of {', '.join(spec.choices)}")


def _count(text: Any, kind: str) -> int:
    """How many nodes or pairs a cell lists; 0 if it is empty or makes no sense."""
    try:
        return len(parse_nodes(str(text)) if kind == "nodes" else parse_pairs(str(text)))
    except ValueError:
        return 0


def _counts(rows: Rows, column: str, kind: str) -> np.ndarray:
    values = rows.text(column)
    count = {value: _count(value, kind) for value in set(values)}
    return np.array([count[value] for value in values], dtype=np.int64)


def _check_switches(tables: Tables) -> Iterator[Finding]:
    switches = tables["switch"]
    if not len(switches):
        return
    kinds = switches.text("et")
    for kind in set(kinds):
        rows = switches.take(kinds == kind)
        name = "bus" if kind == "b" else SWITCHED.get(kind)
        if name is None:
            yield from _report(rows, np.ones(len(rows), dtype=bool), "et", "b, l, t or t3")
            continue
        elements = tables.positions(name, rows.number("element"))
        yield from _report(rows, elements < 0, "element", f"the index of a {name}", "unknown-element")
        if kind != "b":
            rows, switched = rows.take(elements >= 0), tables[name].take(elements[elements >= 0])
            at_an_end = np.any([switched.bus(end) == rows.bus() for end in ENDS[name]], axis=0)
            yield from _report(rows, ~at_an_end, "bus", f"a bus of the {name} that it switches")
    if "element_nodes" not in switches.frame.columns:
        return
    others = _counts(switches, "element_nodes", "nodes")
    unequal = (others > 0) & (others != _counts(switches, "nodes", "nodes"))
    yield from _report(switches, unequal, "element_nodes", "as many nodes as the column nodes")


def _check_transformers(tables: Tables) -> Iterator[Finding]:
    for name, windings in (("trafo", ("",)), ("trafo3w", ("_hv", "_mv", "_lv"))):
        rows = tables[name].in_service()
        if not len(rows):
            continue
        for winding in windings:
            whole = np.abs(rows.number(f"vk{winding}_percent"))
            over = (np.abs(rows.number(f"vkr{winding}_percent")) > whole * (1 + 1e-12)) & (whole > 0)
            yield from _report(rows, over, f"vkr{winding}_percent", f"at most vk{winding}_percent")
        if not rows.has("hv_coils", "mv_coils", "lv_coils", "lv2_coils"):
            continue
        legs = _counts(rows, "hv_coils", "pairs")
        for column in [end.replace("bus", "coils") for end in ENDS[name][1:]]:
            unequal = _counts(rows, column, "pairs") != legs
            yield from _report(rows, unequal, column, "as many pairs of nodes as hv_coils")
        halves = _counts(rows, "lv2_coils", "pairs")
        yield from _report(rows, (halves > 0) & (halves != legs), "lv2_coils", "as many pairs as hv_coils")
        if halves.any():
            arms = _all(_NUMBER, "lv_r_percent lv_x_percent lv2_r_percent lv2_x_percent")
            yield from _check_numbers(rows.take(halves > 0), arms)


def _check_voltage_controls(tables: Tables) -> Iterator[Finding]:
    for name in INVERTER_TABLES:
        rows = tables[name].in_service()
        if not len(rows) or not len(rows := rows.take(is_inverter(rows))):
            continue
        yield from _check_numbers(rows, {"sn_mva": _POSITIVE} | _all(_if_given(_POSITIVE), "watt_base_mw sensed_kv"))
        yield from _report(rows, rows.number("min_q_mvar") > 0, "min_q_mvar", "zero or less for an inverter")
        yield from _report(rows, rows.number("max_q_mvar") < 0, "max_q_mvar", "zero or more for an inverter")
        for column in CURVES:
            for text in sorted(set(rows.text(column)) - {""}, key=str):
                try:
                    curve_points(str(text), column)
                except ValueError as error:
                    yield from _report(rows, rows.text(column) == text, column, f"a curve, but {error}")
    for name, column in (("gen", "regulated_bus"), *((name, "sensed_bus") for name in INVERTER_TABLES)):
        if column in tables[name].frame.columns:
            rows = tables[name].in_service()
            unknown = ~np.isnan(rows.number(column)) & (rows.bus(column) < 0)
            yield from _report(rows, unknown, column, "the index of a bus", "unknown-bus")
    rows = tables["voltage_control"].in_service()
    crossed = rows.number("vm_upper_pu") < rows.number("vm_lower_pu")
    yield from _report(rows, crossed, "vm_upper_pu", "at least vm_lower_pu")


def holds_matrix(cell: Any) -> bool:
    """Whether a cell of ``line_matrix`` is filled in. That of the capacitances may be None or NaN."""
    return cell is not None and not isinstance(cell, float)


def square_matrix(cell: Any) -> FloatArray:
    """The matrix in a cell of ``line_matrix``. Raises ``ValueError`` unless it is square and finite."""
    matrix = np.array(json.loads(cell) if isinstance(cell, str) else cell, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.isfinite(matrix).all():
        raise ValueError("not a square matrix of numbers")
    return matrix


def _matrix_size(r: Any, x: Any, c: Any) -> int:
    try:
        cells = (r, x, c) if holds_matrix(c) else (r, x)
        matrices = [square_matrix(cell) for cell in cells]
    except (ValueError, TypeError):
        return 0
    alike = len({matrix.shape for matrix in matrices}) == 1
    return len(matrices[0]) if alike and (matrices[0].diagonal() >= 0).all() else 0


def _check_conductors(tables: Tables) -> Iterator[Finding]:
    for name in ("line", "impedance"):
        rows = tables[name].in_service()
        if len(rows) and "to_nodes" in rows.frame.columns:
            far, near = _counts(rows, "to_nodes", "nodes"), _counts(rows, "from_nodes", "nodes")
            unequal = (far > 0) & (far != np.where(near > 0, near, 3))
            yield from _report(rows, unequal, "to_nodes", "as many nodes as from_nodes")
    lines = tables["line"].in_service()
    lines = lines.take(lines.text("matrix") != "")
    if not len(lines):
        return
    matrices = tables["line_matrix"]
    cells = list(zip(*map(matrices.cells, ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km")), strict=True))
    if len(set(names := matrices.text("name"))) < len(names):
        unlike = Counter(name for name, _ in set(zip(names, map(repr, cells), strict=True)))
        wanted = (
            "the name of only one matrix in line_matrix. If two nets were merged, rename the matrices of one first."
        )
        unclear = np.array([unlike[name] > 1 for name in lines.text("matrix")])
        yield from _report(lines, unclear, "matrix", wanted, "repeated-name")
    size_of = {name: _matrix_size(*row) for name, row in zip(matrices.text("name"), cells, strict=True)}
    size = np.array([size_of.get(name, -1) for name in lines.text("matrix")])
    if (size < 0).any():
        hint = suggest(lines.text("matrix")[size < 0][0], map(str, size_of))
        yield from _report(lines, size < 0, "matrix", f"a name in line_matrix. {hint}")
    wanted = "a row of line_matrix whose matrices are square, of one size, finite and of no negative resistance"
    yield from _report(lines, size == 0, "matrix", wanted)
    conductors = _counts(lines, "from_nodes", "nodes")
    unequal = (size > 0) & (size != np.where(conductors > 0, conductors, 3))
    yield from _report(lines, unequal, "from_nodes", "one node for each row of the line's matrix")
