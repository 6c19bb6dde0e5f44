"""The user's own edits, as actions. Each kind is made on the network that the kinds before it have left."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from gridloss.circuit.branches import groups
from gridloss.errors import InputError, NoSolutionError
from gridloss.jobs.reduce.capacitors import bank_cells
from gridloss.jobs.reduce.changes import Action, CellChange, changes_of, cited, one_row
from gridloss.jobs.reduce.conductors import reconductoring
from gridloss.jobs.reduce.phases import letters, movables, move
from gridloss.jobs.reduce.plan import LossPlan, Proposal
from gridloss.jobs.reduce.settings import AddedPower, Reconductoring, VoltageConversion, WhatIf
from gridloss.jobs.reduce.switching.ties import Switchgear
from gridloss.jobs.reduce.tree import FeederTree
from gridloss.jobs.reduce.trial import Trial
from gridloss.jobs.reduce.wires import Wires, line_matrix, new_matrix
from gridloss.network.audit.transformers import regulators
from gridloss.network.edits import must_be_named
from gridloss.network.equivalent import center_tapped_buses
from gridloss.network.gaps.lines import typical_constants
from gridloss.network.graph import components
from gridloss.network.nodes import PHASES, format_pairs
from gridloss.network.phasing import live_phases, pairs_across
from gridloss.network.rows import ENDS, Rows, Tables
from gridloss.network.survey import ALL_PHASES
from gridloss.tiers import LOW_VOLTAGE_KV

#: The columns that go with a bus's voltage, by table and the column that names the bus.
_RATED: dict[str, dict[str, tuple[str, ...]]] = {
    **{table: {"bus": ("rated_kv", "sensed_kv")} for table in ("load", "sgen", "storage")},
    "shunt": {"bus": ("vn_kv",)},
    "trafo": {"hv_bus": ("vn_hv_kv",), "lv_bus": ("vn_lv_kv", "vn_lv2_kv")},
    "trafo3w": {f"{side}_bus": (f"vn_{side}_kv",) for side in ("hv", "mv", "lv")},
}


def carry_out(plan: LossPlan, asked: WhatIf, title: str) -> tuple[Proposal, Trial]:
    """Raises ``InputError`` for an edit that cannot be made."""
    where, trial = f'what_if "{title}"', plan.base
    actions: list[Action] = []
    edits: list[Callable[[LossPlan, Trial, str], Iterator[Action]]] = [
        partial(_switch, asked),
        *(partial(_convert, each) for each in asked.convert),
        *(partial(_three_phase, each) for each in asked.three_phase),
        *(partial(_reconductor, each) for each in asked.reconductor),
        *(
            partial(_add, kind, each)
            for kind in ("load", "capacitor", "generator")
            for each in getattr(asked, f"add_{kind}")
        ),
    ]
    for edit in edits:
        made = list(edit(plan, trial, where))
        trial, actions = trial.after(changes_of(made)) if made else trial, [*actions, *made]
    try:
        trial.circuit  # noqa: B018
    except InputError as error:
        raise InputError(error.code, f"{where}: {error.message}") from None
    return Proposal(title, tuple(actions)), trial


def _tree(trial: Trial, where: str) -> FeederTree:
    """At light load if the edits so far leave no solution at the peak, since later ones may mend that."""
    if (state := trial.state("the peak") or trial.state("light load")) is None:
        raise NoSolutionError("no-solution", f"{where}: part of the way through its edits there is no solution.")
    return FeederTree(trial.net, state)


def _one_bus(tables: Tables, name: str, where: str) -> Rows:
    (rows,) = must_be_named(tables, name, ("bus",), where)
    if len(rows) > 1:
        raise InputError(
            "unknown-bus", f'{where}: {len(rows)} buses are called "{name}". Cite one as "bus {rows.index[0]}".'
        )
    return rows


def _live_place(tree: FeederTree, bus: Rows, where: str) -> int:
    if (place := int(tree.place[bus.at[0]])) < 0:
        raise InputError("bad-what-if", f"{where}: {cited(bus)} has no supply. Choose another, or close a switch.")
    return place


def _switch(asked: WhatIf, plan: LossPlan, trial: Trial, where: str) -> Iterator[Action]:
    tables = Tables(trial.net)
    gear, cost = Switchgear(tables), plan.costs.of("switching")
    for kind, close in (("close", True), ("open", False)):
        for name in getattr(asked, kind):
            found = must_be_named(tables, name, ("switch", "line", "trafo"), f"{where}, {kind}")
            members = dict.fromkeys(gear.owner((rows.table, int(at))) for rows in found for at in rows.at)
            if not (wanted := [member for member in members if gear.is_open(member) == close]):
                raise InputError("bad-what-if", f'{where}: "{name}" is {"closed" if close else "open"} already.')
            for text, row, changes in (each for member in wanted for each in gear.operations(member, close)):
                yield Action(kind, text, row.table, (int(row.index[0]),), changes, (cost,))


def _reconductor(asked: Reconductoring, plan: LossPlan, trial: Trial, where: str) -> Iterator[Action]:
    tree, entry = _tree(trial, where), plan.catalogue.wire(asked.conductor, where)
    wires = Wires(tree.tables, plan.catalogue)
    named = np.unique(
        np.concatenate([must_be_named(tree.tables, name, ("line",), where)[0].at for name in asked.lines])
    )
    kinds = np.array([f"{wires.of(at).entry.name} {len(tree.phases_of(('line', at)))}" for at in named])
    for _, at in groups(kinds):
        yield reconductoring(plan, tree, wires, tree.tables["line"].take(named[at]), entry)


def _add(kind: str, asked: AddedPower, plan: LossPlan, trial: Trial, where: str) -> Iterator[Action]:
    tree = _tree(trial, where)
    bus = _one_bus(tree.tables, asked.bus, where)
    place, name = _live_place(tree, bus, where), f"New {kind} at {asked.bus}"
    there = tuple((np.flatnonzero(tree.live[place]) + 1).tolist()) if tree.per_phase else PHASES
    phases = live_phases(where, asked.phases) if asked.phases else there
    if not set(phases) <= set(there) or (phases != there and not tree.per_phase):
        has = f"only {letters(there)}" if tree.per_phase else "no separate phases, as the model is balanced"
        raise InputError("bad-what-if", f'{where}: phases is "{asked.phases}", but {cited(bus)} has {has}.')
    cells = {"name": name, "bus": int(bus.index[0]), "p_mw": asked.kw / 1000, "q_mvar": asked.kvar / 1000}
    costs, size = [], f"{asked.kw:,g} kW and {asked.kvar:,g} kvar"
    if kind == "capacitor":
        cells, size = bank_cells(tree, place, asked.kvar, name), f"{asked.kvar:,g} kvar"
        costs = [plan.costs.of("capacitor", phases=len(phases), kva=asked.kvar)]
    if tree.per_phase:
        wye = tree.earthed[place] or center_tapped_buses(tree.tables)[bus.at[0]]
        cells["nodes"] = format_pairs(pairs_across(where, letters(phases), "wye" if wye else "delta"))
    change = CellChange({"load": "load", "capacitor": "shunt", "generator": "sgen"}[kind], (), cells)
    yield Action("add", f"Add a {kind} of {size} at {cited(bus)}", "bus", (int(bus.index[0]),), (change,), tuple(costs))


def _scaled(rows: Rows, columns: tuple[str, ...], ratio: float) -> Iterator[CellChange]:
    for column in columns:
        for value, at in groups(np.nan_to_num(rows.number(column), posinf=0.0)):
            if value:
                yield from CellChange.of(rows.take(at), **{column: float(value) * ratio})  # type: ignore[arg-type]


def _convert(asked: VoltageConversion, plan: LossPlan, trial: Trial, where: str) -> Iterator[Action]:
    """Conductors stay. Transformers, capacitors and controls become the like of themselves for the new voltage."""
    tables = Tables(trial.net)
    bus, switches = _one_bus(tables, asked.bus, where), tables.switches("b", closed=True)
    gear, boosters = Switchgear(tables), tables["trafo"].take(regulators(tables))
    lines = tables["line"].take(np.array([not gear.is_open(("line", at)) for at in tables["line"].at], dtype=bool))
    joins = [[rows.bus(end) for end in ENDS[rows.table]] for rows in (lines, tables["impedance"], boosters)]
    part = components(len(tables["bus"]), *np.hstack([*joins, [switches.bus(), switches.bus("element")]]))
    inside, old_kv = part == part[bus.at[0]], float(bus.number("vn_kv")[0])
    ratio = asked.voltage_kv / old_kv
    changes = list(_scaled(tables["bus"].take(inside), ("vn_kv",), ratio))
    for table, named in _RATED.items():
        for end, columns in named.items():
            changes += _scaled(tables[table].take(inside[tables[table].bus(end)]), columns, ratio)
    changes += _converted_controls(tables, inside, ratio)
    text = f"Convert {inside.sum():,} buses, with {cited(bus)}, from {old_kv:.4g} to {asked.voltage_kv:g} kV"
    yield Action("convert", text, "bus", (int(bus.index[0]),), tuple(changes))


def _converted_controls(tables: Tables, inside: np.ndarray, ratio: float) -> Iterator[CellChange]:
    def at_the_level(controls: Rows, kinds: np.ndarray, element: str, ends: np.ndarray) -> np.ndarray:
        listed = zip(kinds, controls.number(element), ends, strict=True)
        buses = [tables[kind].bus(end)[tables.positions(kind, np.array([index]))[0]] for kind, index, end in listed]
        return inside[np.array(buses, dtype=int)]

    taps, banks = tables["regulator_control"], tables["capacitor_control"]
    taps = taps.take(at_the_level(taps, taps.text("element_type"), "element", taps.text("side") + "_bus"))
    yield from _scaled(taps, ("pt_ratio",), ratio)
    # The compensator is to drop what the line does, which on the control's base is less by the ratio.
    yield from _scaled(taps, ("ldc_r_v", "ldc_x_v"), 1 / ratio)
    banks = banks.take(at_the_level(banks, np.full(len(banks), "shunt"), "element", np.full(len(banks), "bus")))
    yield from _scaled(banks, ("override_min_v", "override_max_v"), ratio)
    for kind, by in (("voltage", ratio), ("current", 1 / ratio)):
        yield from _scaled(banks.take(banks.text("kind") == kind), ("on_setting", "off_setting"), by)


def _three_phase(name: str, plan: LossPlan, trial: Trial, where: str) -> Iterator[Action]:
    """Phases of the lateral's own conductor are added, and what hangs from it is shared among them, largest first."""
    tree = _tree(trial, where)
    bus = _one_bus(tree.tables, name, where)
    path = tree.above(_live_place(tree, bus, where))
    path = path[: next((k for k, place in enumerate(path) if tree.live[place].all()), len(path))]
    members = [member for place in path for member in tree.spans[place].members]
    if not path or tree.parent[path[-1]] == 0 or any(table not in ("line", "switch") for table, _ in members):
        why = "lines and switches alone do not lead from it to a three-phase bus" if path else "it has three phases"
        raise InputError("bad-what-if", f"{where}: three phases cannot be built to {cited(bus)}, as {why}.")
    wires, actions = Wires(tree.tables, plan.catalogue), []
    for table, at in members:
        row = one_row(tree.tables, table, at)
        if table == "switch":
            changes = CellChange.of(row, nodes=ALL_PHASES, element_nodes=None)
            actions.append(Action("add", f"Give {cited(row)} three poles", table, (int(row.index[0]),), changes))
        else:
            actions.append(_with_three_phases(plan, tree, wires, row))
    yield from actions
    tree = _tree(trial.after(changes_of(actions)), where)
    along = set(tree.above(tree.place[bus.at[0]])[: len(path)])
    carried = np.zeros(3)
    for unit in sorted(
        (unit for unit in movables(tree) if unit.at in along), key=lambda each: -np.abs(each.current).sum()
    ):
        amps = np.abs(unit.current)
        turn = min((0, *unit.turns(tree)), key=lambda turn: round(((carried + np.roll(amps, turn)) ** 2).sum(), 12))
        carried += np.roll(amps, turn)
        if turn:
            yield move(tree, unit, turn, plan.costs.of("phase_move"))


def _with_three_phases(plan: LossPlan, tree: FeederTree, wires: Wires, line: Rows) -> Action:
    """Each phase keeps the line's own impedance, and the mutuals are those of the catalogue's usual construction."""
    conductor, had = wires.of(line.at[0]), len(tree.phases_of(("line", int(line.at[0]))))
    changes = CellChange.of(line, from_nodes=ALL_PHASES, to_nodes=None)
    if name := line.text("matrix")[0]:
        own = line_matrix(tree.tables, str(name))[0]
        if len(own) != had:
            raise InputError(
                "bad-what-if", f"three_phase: {cited(line)} has a neutral of its own, which is not handled."
            )
        role = "three-phase secondary" if tree.survey.kv[line.bus("from_bus")[0]] <= LOW_VOLTAGE_KV else "primary"
        construction = plan.catalogue.default(role, wires.frequency_hz)[1]
        usual = typical_constants(tree.net, conductor.entry, conductor.insulated, construction, role, 3)
        z = usual.r_ohm_per_km + 1j * usual.x_ohm_per_km
        z += np.eye(3) * (own.diagonal().mean() - z.diagonal().mean())
        matrix = f"three phases in place of {name} on line {line.index[0]}"
        changes = (new_matrix(matrix, z, usual.c_nf_per_km), *changes, *CellChange.of(line, matrix=matrix))
    km, entry = float(line.number("length_km")[0]), conductor.entry
    cost = plan.costs.of("conductor", entry.name, 3 - had, km=km, ampacity_a=entry.get("ampacity_a", 0.0))
    return Action("add", f"Build {cited(line)} with three phases", "line", (int(line.index[0]),), changes, (cost,))
