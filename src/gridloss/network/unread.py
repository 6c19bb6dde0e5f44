"""Findings for whatever a pandapower net says and gridloss does not follow."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from gridloss.arrays import BoolArray
from gridloss.errors import examples
from gridloss.findings import Finding
from gridloss.network import schema, vocabulary
from gridloss.network.equivalent import LINE_COLUMNS, coil_shift_degree, for_each_cell
from gridloss.network.nodes import PHASES, parse_pairs
from gridloss.network.rows import ENDS, Rows, Tables, is_per_phase
from gridloss.network.saved_options import all_options, changed_options

_ZERO_SEQUENCE = ("r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km")
_EARTHING = ("rn_ohm", "xn_ohm", "vk0_percent", "vkr0_percent", "mag0_percent")
_TAP_FLAGS = ("tap_dependency_table", "tap_dependent_impedance", "tap_at_star_point")
#: The columns that say which row of a table is meant.
_KEYS = {
    "load_shape": ("name",),
    "trafo_characteristic_table": ("id_characteristic", "step"),
    "shunt_characteristic_table": ("id_characteristic", "step"),
}


def unread(tables: Tables) -> Iterator[Finding]:
    """Unknown tables, columns and options; options and edits that have no effect; and what is said twice."""
    yield from _unknown_data(tables)
    yield from _options(tables)
    yield from _old_characteristics(tables)
    yield from _repeats(tables)
    if is_per_phase(tables):
        yield from _line_edits(tables["line"].in_service())
        for name in ("trafo", "trafo3w"):
            yield from _coil_edits(tables[name].in_service())
        yield from _load_edits(tables)


def _about(code: str, rows: Rows, message: str) -> Iterator[Finding]:
    if len(rows):
        yield Finding(code, "warning", f"{examples(rows.labels())}: {message}", rows.labels())


@cache
def known_columns(table: str) -> frozenset[str]:
    """The columns of a table that the vocabulary or the schema lists."""
    listed = (vocabulary.CARRIED_COLUMNS, vocabulary.IDLE_COLUMNS, vocabulary.NAMED_COLUMNS, schema.COLUMNS)
    return vocabulary.CARRIED_EVERYWHERE.union(vocabulary.IDLE_EVERYWHERE, *(each.get(table, ()) for each in listed))


@lru_cache(maxsize=1024)
def _nearest(column: str, known: frozenset[str]) -> list[str]:
    """Remembered, as a study compiles one net many times."""
    return get_close_matches(column, known, n=1, cutoff=0.85)


def _unknown_data(tables: Tables) -> Iterator[Finding]:
    unknown = []
    for name, frame in tables.net.items():
        if not isinstance(frame, pd.DataFrame) or str(name).startswith(("res_", "_")) or not len(frame.index):
            continue
        if name in vocabulary.CARRIED_COLUMNS or name in schema.COLUMNS:
            known = known_columns(name)
            columns = frame.columns.tolist()
            for column in (c for c in columns if c not in known and not pd.isna(frame[c].values).all()):
                near = _nearest(str(column), known.difference(columns))
                unknown.append(f"{name}.{column}" + (f" (did you mean {near[0]}?)" if near else ""))
        elif name not in vocabulary.IDLE_TABLES and name not in vocabulary.REFUSED_TABLES:
            if {"bus", "from_bus"} & set(frame.columns) and "in_service" in frame.columns:
                message = f"gridloss does not know the table {name}, so it is left out. If it takes power, model that."
                yield from _about("data-not-read", tables[name].in_service(), message)
            else:
                unknown.append(f"the table {name}")
    if unknown:
        message = f"gridloss does not know these, so they have no effect on the result: {examples(unknown, 12)}."
        yield Finding("data-not-read", "info", message, tuple(unknown))


def _options(tables: Tables) -> Iterator[Finding]:
    known = {*vocabulary.CARRIED_OPTIONS, *vocabulary.IDLE_OPTIONS, *vocabulary.NAMED_OPTIONS}
    reasons = {}
    for name, value in all_options(tables.net).items():
        if name not in known:
            near = get_close_matches(str(name), known, n=1)
            reasons[name] = "gridloss does not know it" + (f". The nearest that it knows is {near[0]}" if near else "")
        elif name in vocabulary.NAMED_OPTIONS and not np.array_equal(value, vocabulary.NAMED_OPTIONS[name][0]):
            reasons[name] = vocabulary.NAMED_OPTIONS[name][1]
    changed = changed_options(tables.net)
    if "trafo_model" in changed and is_per_phase(tables):
        reasons["trafo_model"] = "a per-phase net has no π model of a transformer"
    for name, reason in reasons.items():
        message = f"The net's saved option {name} is not applied: {reason}. Remove it from net.user_pf_options."
        yield Finding("option-not-applied", "warning", message)
    if "consider_line_temperature" in changed:
        lines = tables["line"].in_service()
        cold = np.isnan(lines.number("temperature_degree_celsius")) | (lines.text("matrix") != "")
        message = (
            "the net's saved option consider_line_temperature is not applied, for want of a "
            "temperature_degree_celsius or because the line has a matrix. The resistance is used as it is given."
        )
        yield from _about("option-not-applied", lines.take(cold & ~lines.flag("estimated")), message)


def _old_characteristics(tables: Tables) -> Iterator[Finding]:
    for name in ("trafo", "trafo3w"):
        if {"tap_dependent_impedance", "tap_dependency_table"} <= set(tables[name].frame.columns):
            rows = tables[name].in_service()
            message = (
                "tap_dependent_impedance has no effect, here as in pandapower, since the table also has the newer "
                "column tap_dependency_table. Drop that column, or give the values in trafo_characteristic_table."
            )
            idle = rows.flag("tap_dependent_impedance") & ~rows.flag("tap_dependency_table")
            yield from _about("edit-not-applied", rows.take(idle), message)


def _repeats(tables: Tables) -> Iterator[Finding]:
    """What a merge of two nets leaves, where the rows do not show which belongs to which."""
    for name, columns in _KEYS.items():
        rows = tables[name]
        keys = list(zip(*map(rows.cells, columns), strict=True)) if len(rows) > 1 else []
        if len(set(map(repr, keys))) < len(keys):
            values = zip(*(rows.cells(column) for column in rows.frame.columns), strict=True)
            distinct = {repr(row): repr(key) for key, row in zip(keys, values, strict=True)}
            if twice := [key.strip("(,)") for key, count in Counter(distinct.values()).items() if count > 1]:
                message = (
                    f"{name} has unlike rows with one {' and '.join(columns)}: {examples(twice)}. The last is used "
                    "for all that cite it. If two nets were merged, give each row its own, and mend what cites it."
                )
                yield Finding("said-twice", "warning", message)
    controls = tables["regulator_control"].in_service()
    units = list(zip(controls.text("element_type"), controls.number("element"), strict=True))
    counts = Counter(units)
    message = "these move one transformer. If two nets were merged, set each control's element to its own regulator."
    yield from _about("said-twice", controls.take(np.array([counts[unit] > 1 for unit in units], dtype=bool)), message)


def _line_edits(lines: Rows) -> Iterator[Finding]:
    lines = lines.take(lines.text("matrix") != "")
    for column in filter(lines.has, (*LINE_COLUMNS, *_ZERO_SEQUENCE)):
        now = lines.number(column, 0.0 if column in _ZERO_SEQUENCE else None)
        before = 0.0 if column in _ZERO_SEQUENCE else lines.number(f"equivalent_{column}", now)
        message = (
            f"{column} was edited, but these lines take their impedances from a matrix, so the edit has no "
            "effect on the result. Edit the line's row in net.line_matrix, or clear its matrix column."
        )
        if np.any(now != before):
            yield from _about("edit-not-applied", lines.take(~np.isclose(now, before, rtol=1e-7, atol=1e-12)), message)


def _between_phases(rows: Rows, column: str) -> BoolArray:
    return for_each_cell(rows.text(column), parse_pairs, lambda pairs: all(set(pair) <= set(PHASES) for pair in pairs))


def _coil_edits(units: Rows) -> Iterator[Finding]:
    units = units.take(units.text("hv_coils") != "")
    if not len(units):
        return
    edited = {column: units.number(column, 0.0) != 0 for column in (*_EARTHING, "tap_step_degree")}
    edited |= {name: units.flag(name) for name in _TAP_FLAGS}
    edited["tap_changer_type"] = np.isin(units.text("tap_changer_type"), ("Ideal", "Tabular"))
    # The balanced equivalent keeps a bank's mean ratio in a second tap that has this one position.
    second = [units.number(f"tap2_{part}", 0.0) for part in ("pos", "neutral", "max")]
    edited["tap2_pos"] = (second[0] != second[1]) & ~((second[0] == 1) & (second[1] == 0) & (second[2] == 1))
    sides = [end.removesuffix("_bus") for end in ENDS[units.table]]
    for side in sides[1:]:
        column = "shift_degree" if units.table == "trafo" else f"shift_{side}_degree"
        given = units.number(column, 0.0)
        edited[column] = (given != 0) & ((given - coil_shift_degree(units, side)) % 360 != 0)
    if (groups := units.text("vector_group")).any():
        deltas = np.column_stack([_between_phases(units, f"{side}_coils") for side in sides]).tolist()
        stated = ([letter == "d" for letter in re.findall("[dyz]", str(group).lower())] for group in groups)
        edited["vector_group"] = (groups != "") & [own != other for own, other in zip(stated, deltas, strict=True)]
    for column, mask in edited.items():
        message = (
            f"{column} is set, but these transformers list their coils, so it has no effect on the result. Edit "
            "hv_coils and lv_coils, earth a neutral in net.grounding, and move the tap by tap_pos."
        )
        yield from _about("edit-not-applied", units.take(mask), message)


def _load_edits(tables: Tables) -> Iterator[Finding]:
    for name in ("load", "sgen", "storage"):
        if not len(rows := tables[name].in_service()):
            continue
        rows = rows.take((rows.text("type") == "delta") & (rows.text("nodes") != ""))
        message = 'type is "delta", but the nodes decide, and are not between phases. Edit nodes, as to "1-2 2-3 3-1".'
        yield from _about("edit-not-applied", rows.take(~_between_phases(rows, "nodes")), message)
    loads = tables["load"].in_service()
    for part in "pq":
        shares = np.abs([loads.number(f"const_{kind}_{part}_percent", 0.0) for kind in "zi"]).sum(axis=0)
        message = f"const_z_{part}_percent and const_i_{part}_percent have no effect beside {part}_exponent. Clear one."
        both = (shares > 0) & np.isfinite(loads.number(f"{part}_exponent"))
        yield from _about("edit-not-applied", loads.take(both), message)
