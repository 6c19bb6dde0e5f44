"""Finding a net's elements by name, and setting their cells."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gridloss.errors import InputError, examples, suggest
from gridloss.findings import Finding
from gridloss.network.rows import ENDS, Rows, Tables
from gridloss.network.stored import drop_findings, store_findings, stored_findings
from gridloss.tiers import TIERS

if TYPE_CHECKING:
    from pandapower import pandapowerNet

#: The code of the readers' warning about regulators that come with no tap positions.
TAPS_UNKNOWN = "regulator-taps-unknown"
_WAYS_TO_TAP = ("tap_step_percent", "tap_step_degree", "tap_dependency_table")

#: Some rows, each time with the values to give their columns.
Edits = Iterator[tuple[Rows, dict[str, Any]]]


def named(tables: Tables, name: str, among: Sequence[str]) -> list[Rows]:
    """The rows with this name, table by table. Failing that: in any letter case, with ``*`` for any text, or
    the one that messages cite as ``line 12``."""
    names = {table: tables[table].text("name").astype(str) for table in among}
    pieces = name.strip().casefold().split("*")
    for matches in (name.__eq__, lambda text: _fits(text.casefold(), pieces)):
        masks = {table: np.array([matches(str(text)) for text in names[table]], dtype=bool) for table in among}
        if name.strip() and (found := [tables[table].take(mask) for table, mask in masks.items() if mask.any()]):
            return found
    cited = re.fullmatch(r"(\w+) ([0-9]{1,15})(?: \(.*\))?", name.strip())
    if cited and cited[1] in among and int(cited[2]) in tables[cited[1]].frame.index:
        return [tables[cited[1]].take(tables[cited[1]].index == int(cited[2]))]
    return []


def _fits(text: str, pieces: list[str]) -> bool:
    if len(pieces) == 1:
        return text == pieces[0]
    at = len(pieces[0]) if text.startswith(pieces[0]) else -1
    for piece in pieces[1:-1]:
        if at < 0 or (at := text.find(piece, at)) < 0:
            return False
        at += len(piece)
    return at >= 0 and text[at:].endswith(pieces[-1])


def must_be_named(tables: Tables, name: str, among: Sequence[str], where: str, more: Sequence[str] = ()) -> list[Rows]:
    """As :func:`named`, or an ``InputError`` that offers the nearest of those names and ``more``."""
    if found := named(tables, name, among):
        return found
    known = [*more, *(str(text) for table in among for text in tables[table].text("name") if text != "")]
    hint = suggest(name, known) if known else f'The elements have no names: cite one as "{among[0]} 0".'
    raise InputError("unknown-element", f'{where}: nothing of that kind in the network is called "{name}". {hint}')


def set_cells(net: pandapowerNet, rows: Rows, values: Mapping[str, Any]) -> None:
    """Set columns in these rows, adding any column that the table lacks."""
    for name, value in values.items() if len(rows) else ():
        frame = net[rows.table]
        kind = np.asarray(value).dtype.kind
        if kind in "fiu":
            whole = kind != "f" and name in frame.columns and frame[name].dtype == np.int64
            column = frame[name].to_numpy(copy=True) if whole else Tables(net)[rows.table].number(name).copy()
        elif name in frame.columns:
            column = frame[name].to_numpy(dtype=bool if frame[name].dtype == bool else object, copy=True)
        else:
            # Not bool even for a flag: pandapower cannot add rows to a table with a bool column that it does not know.
            column = np.full(len(frame), False if kind == "b" else None, dtype=object)
        column[rows.at] = value
        frame[name] = column


def apply_edits(net: pandapowerNet, edits: Edits) -> bool:
    """Make the edits on copies of the tables, so that a net that shares those is not changed. Say if there were any."""
    made = [(rows, values) for rows, values in edits if len(rows)]
    for rows, values in made:
        net[rows.table] = net[rows.table].copy()
        set_cells(net, rows, values)
    return bool(made)


def set_tiers(net: pandapowerNet, tiers: Mapping[str, str]) -> None:
    """Count the loss of the named elements to these tiers."""
    for name, tier in tiers.items():
        if tier not in TIERS:
            raise InputError("unknown-tier", f'tiers: "{name}" is given the tier "{tier}". {suggest(tier, TIERS)}')
        for rows in must_be_named(Tables(net), name, (*ENDS, "shunt", "grounding"), "tiers"):
            set_cells(net, rows, {"tier": tier})


def hold_taps(net: pandapowerNet, taps: Mapping[str, float]) -> None:
    """Put the named transformers on these taps, or capacitors on these steps, and stop their controls."""
    held: list[Rows] = []
    for name, position in taps.items():
        tables = Tables(net)
        for rows in must_be_named(tables, name, ("trafo", "trafo3w", "shunt"), "taps"):
            shunt = rows.table == "shunt"
            least = np.zeros(len(rows)) if shunt else rows.number("tap_min", -np.inf)
            most = rows.number("max_step", 1.0) if shunt else rows.number("tap_max", np.inf)
            steps = [rows.number(column, 0.0) for column in _WAYS_TO_TAP]
            if not shunt and (fixed := ~np.any(steps, axis=0)).any():
                raise InputError("no-tap-changer", f"taps: {rows.take(fixed).labels()[0]} has no taps to set.")
            if (outside := (position < least) | (position > most)).any():
                raise InputError(
                    "bad-value",
                    f"taps: {rows.take(outside).labels()[0]} is given {position:g}, but its positions run from "
                    f"{least[outside][0]:g} to {most[outside][0]:g}.",
                )
            set_cells(net, rows, {"step" if shunt else "tap_pos": position})
            _stop_controls(tables, rows)
            held.append(rows)
    if held:
        _note_held(net, held)


def _note_held(net: pandapowerNet, held: list[Rows]) -> None:
    """Say what is held. The warning about regulators with no known taps goes once every one of them has some."""
    trafos = Tables(net)["trafo"]
    free = ~np.isin(trafos.at, [at for rows in held if rows.table == "trafo" for at in rows.at])
    names = set(map(str, trafos.take(free).text("name")))
    # The units of a bank go by its name and their phase.
    names |= {re.sub(" [ABC]$", "", name) for name in names}
    if not any(each.code == TAPS_UNKNOWN and names & set(each.elements) for each in stored_findings(net)):
        drop_findings(net, [TAPS_UNKNOWN])
    labels = tuple(dict.fromkeys(label for rows in held for label in rows.labels()))
    message = f"The setting taps holds these at given positions, with their controls stopped: {examples(labels)}."
    store_findings(net, [Finding("taps-held", "info", message, labels)])


def _stop_controls(tables: Tables, moved: Rows) -> None:
    for name in ("regulator_control", "capacitor_control", "voltage_control"):
        controls = tables[name]
        of_table = controls.text("element_type", "shunt" if name == "capacitor_control" else None) == moved.table
        own = of_table & np.isin(controls.number("element"), moved.index)
        set_cells(tables.net, controls.take(own), {"in_service": False})
    theirs = tables["controller"]
    acts = [np.isin(_moved_by(controller, moved.table), moved.index).any() for controller in theirs.cells("object")]
    set_cells(tables.net, theirs.take(np.array(acts, dtype=bool)), {"in_service": False})


def _moved_by(controller: Any, table: str) -> Any:
    """The indices in a table whose taps or steps one of pandapower's controllers moves."""
    if table == "shunt":
        return getattr(controller, "shunt_index", [])
    moves = type(controller).__name__.endswith("TapControl") and getattr(controller, "element", None) == table
    return controller.element_index if moves else []
