"""The operating points that a caller asks for, checked and turned into the kernels' demand."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gridloss import limits
from gridloss.arrays import BoolArray, FloatArray, IntArray
from gridloss.circuit.injections import GENERATING, KINDS, Injections
from gridloss.errors import InputError
from gridloss.findings import Finding
from gridloss.solver.kernels.data import NO_SITE, P_COLUMN, Q_COLUMN, SCALE_COLUMN, Demand

if TYPE_CHECKING:
    from gridloss.circuit import Circuit

_ONES = 0
#: The kernels are compiled for this many tables. The last is kept for steps, and the one before it for limits.
_TABLES = 11
LIMITS_TABLE = -2
#: Of a term that is an input to the kernels, and no injection's power.
NO_ENTRY = -1
_OTHER_LOADS = ("motor", "asymmetric_load")
#: The tables that ``scale`` multiplies.
SCALED_LOADS = ("load", *_OTHER_LOADS)


@dataclass(frozen=True)
class Shapes:
    """Multipliers that many elements share, so that no array of points × elements is needed.

    ``values`` is (points, shapes). Each other field gives, for every row of that table, the column of ``values``
    that multiplies its P and Q, or -1 for none. ``load_q`` and ``sgen_q`` let Q follow other columns than P.
    ``other_loads`` is the one column for motors and asymmetric loads. That of an ``ext_grid`` multiplies its voltage.
    """

    values: ArrayLike
    load: ArrayLike | None = None
    load_q: ArrayLike | None = None
    sgen: ArrayLike | None = None
    gen: ArrayLike | None = None
    storage: ArrayLike | None = None
    other_loads: int | None = None
    sgen_q: ArrayLike | None = None
    ext_grid: ArrayLike | None = None


@dataclass(frozen=True)
class Points:
    """A demand, with the injection from which each of its terms comes."""

    count: int
    demand: Demand
    entry: IntArray
    findings: tuple[Finding, ...]
    #: Whether reactive limits apply; None until :func:`gridloss.solver.reactive.with_limits` has added them.
    q_limits: bool | None = None

    @property
    def width(self) -> int:
        """How many columns there are, with the first."""
        return 1 + sum(table.shape[1] for table in self.demand.tables)

    def column(self, number: int) -> FloatArray:
        """One column at each point; the first, which is 1 at all, as a single value."""
        for table in self.demand.tables:
            if 1 <= number <= table.shape[1]:
                return table[:, number - 1]
            number -= table.shape[1]
        return np.ones(1)

    def term_power(self, term: int, part: int) -> FloatArray:
        """One term's P_COLUMN or Q_COLUMN at each point; a single value if it is the same at all."""
        columns = self.demand.term[term]
        return self.demand.base[term, part - P_COLUMN] * self.column(columns[part]) * self.column(columns[SCALE_COLUMN])

    def first_powers(self, terms: IntArray | BoolArray) -> FloatArray:
        """Some terms' MW and Mvar at the first point: (terms, 2)."""
        term, column = self.demand.term[terms], np.concatenate([[1], *(table[0] for table in self.demand.tables)])
        return self.demand.base[terms, :2] * column[term[:, [P_COLUMN, Q_COLUMN]]] * column[term[:, [SCALE_COLUMN]]]

    def total_mw(self, terms: BoolArray, points: IntArray | slice = slice(None)) -> FloatArray:
        """The real power that some terms ask for together."""
        term, base = self.demand.term[terms], self.demand.base[terms, 0]
        tables = [np.ones((self.count, 1))[points], *(table[points] for table in self.demand.tables)]
        total, ends = np.zeros(len(tables[0])), np.cumsum([table.shape[1] for table in tables])
        with np.errstate(invalid="ignore", over="ignore"):
            for scale in np.unique(term[:, SCALE_COLUMN]):
                weights = np.bincount(term[:, P_COLUMN], base * (term[:, SCALE_COLUMN] == scale), self.width)
                parts = zip(tables, np.split(weights, ends[:-1]), strict=True)
                summed = sum(table @ part for table, part in parts if part.any())
                total += summed * np.broadcast_to(self.column(scale), self.count)[points]
        return total

    def with_terms(self, table: FloatArray, entry: IntArray, term: IntArray, base: FloatArray) -> Points:
        """These points' first, repeated for each row of ``table``, with more terms that read its columns."""
        tables = [np.repeat(old[:1], len(table), axis=0) for old in self.demand.tables[:-1]]
        term = np.vstack([self.demand.term, term + np.array([0, 1, 1, 0, 0, 0]) * self.width])
        return self.with_demand(
            [*tables, table], np.append(self.entry, entry), term, np.vstack([self.demand.base, base])
        )

    def with_demand(self, tables: list[FloatArray], entry: IntArray, term: IntArray, base: FloatArray) -> Points:
        """With other tables and terms, which need be in no order."""
        order = np.argsort(term[:, 0], kind="stable")
        # One type for all, or numba would compile the kernels anew for each mix of writable and read-only.
        views = tuple(np.ascontiguousarray(table).view() for table in tables)
        for view in views:
            view.flags.writeable = False
        demand = Demand(views, term[order], base[order], self.demand.source)
        return replace(self, count=len(views[0]), demand=demand, entry=entry[order])


def read_points(
    circuit: Circuit,
    scale: ArrayLike | None,
    columns: dict[str, ArrayLike | None],
    shapes: Shapes | None,
    generation_follows_load: bool = False,
) -> Points:
    """``columns`` holds, under names such as ``load_p_mw``, arrays that stand in for the net's own columns."""
    entries, real = circuit.injections, len(circuit.injection_port)
    port, groups = circuit.injection_port, circuit.injection_group
    if extra := len(circuit.schedule.row):
        entries = Injections.joined([entries, circuit.schedule])
        port, groups = (
            np.append(port, [circuit.responders.slack.schedule] * extra),
            np.pad(groups, ((0, extra), (0, 0))),
        )
    given = {
        name: _by_row(name, values, circuit.rolls[name.split("_")[0]].index)
        for name, values in columns.items()
        if values is not None
    }
    if scale is not None:
        given["scale"] = _array("scale", scale, None)
    if shapes is not None:
        given["shapes"] = _array("shapes.values", shapes.values, -1)
    count = _count(given)
    tables: list[FloatArray] = []

    def first_column(table: FloatArray) -> int:
        tables.append(table)
        return 1 + sum(earlier.shape[1] for earlier in tables[:-1])

    column = np.full((len(entries.row), 3), _ONES)
    base = np.column_stack([entries.weight * entries.p_mw, entries.weight * entries.q_mvar, entries.share])
    if scale is not None:
        scaled = entries.of(*SCALED_LOADS, *(GENERATING if generation_follows_load else ()))
        column[scaled, 2] = first_column(given["scale"])
    source = np.zeros((0, 2), dtype=np.int64)
    if shapes is not None:
        first = first_column(given["shapes"])
        _follow_shapes(circuit, entries, shapes, given, first, column)
        if shapes.ext_grid is not None:
            source = _source_columns(circuit, _picks(circuit, "ext_grid", shapes.ext_grid, given), first)
    for name in (name for name in columns if name in given):
        mine, part = entries.of(name.split("_")[0]), int(name.endswith("mvar"))
        column[mine, part] = first_column(given[name]) + entries.row[mine]
        base[mine, part] = entries.weight[mine]

    entry = np.arange(len(entries.row))
    group = groups[:, 0]
    if (stores := np.flatnonzero(entries.of("storage"))).size:
        # Storage counts as a customer while it charges and as a generator while it discharges.
        every = [np.ones(count), *(values for table in tables for values in table.T)]
        power = np.column_stack([every[k] for k in column[stores, 0]]) * base[stores, 0]
        first = first_column(np.hstack([np.maximum(power, 0), np.minimum(power, 0)]))
        entry, group = np.append(entry, stores), np.append(group, groups[stores, 1])
        column, base = np.vstack([column, column[stores]]), np.vstack([base, base[stores] * [1, 0, 1]])
        both = np.append(stores, np.arange(len(entries.row), len(entry)))
        column[both, 0], base[both, 0] = first + np.arange(len(both)), 1
    term = np.column_stack([port[entry], column, group, np.full(len(entry), NO_SITE)])
    tables += [np.zeros((count, 0))] * (_TABLES - len(tables))
    points = Points(count, Demand((), term, base, source), entry, _findings(circuit, given))
    return points.with_demand(tables, np.where(entry < real, entry, NO_ENTRY), term, base)


def _by_row(name: str, values: ArrayLike, index: IntArray) -> FloatArray:
    """A column for each row of a table: by label for a DataFrame headed by the table's index, and else in order."""
    array, labels = _array(name, values, len(index)), list(getattr(values, "columns", ()))
    if labels != index.tolist() and set(labels) == set(index.tolist()):
        place = {label: column for column, label in enumerate(labels)}
        return array[:, [place[label] for label in index.tolist()]]
    return array


def _array(name: str, values: ArrayLike, width: int | None) -> FloatArray:
    """An argument as (points, columns). ``width`` is None for one value a point, and -1 for any number."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("bad-argument", f"{name} must hold numbers only: {error}.") from error
    if width is None and array.ndim <= 1:
        return array.reshape(-1, 1)
    if width is None or array.ndim != 2 or width not in (-1, array.shape[1]):
        wanted = "(points,)" if width is None else "(points, shapes)" if width < 0 else f"(points, {width})"
        raise InputError("bad-argument", f"{name} has the shape {array.shape}, but it must be {wanted}.")
    return array


def _count(given: dict[str, FloatArray]) -> int:
    counts = {len(values) for values in given.values()} or {1}
    if len(counts) > 1:
        lengths = ", ".join(f"{name} has {len(values):,}" for name, values in given.items())
        raise InputError("bad-argument", f"The arguments differ in their number of points: {lengths}.")
    limits.POINTS.check(max(counts), "solve")
    return counts.pop()


def _follow_shapes(
    circuit: Circuit, entries: Injections, shapes: Shapes, given: dict[str, FloatArray], first: int, column: IntArray
) -> None:
    chosen: list[tuple[str, tuple[int, ...], ArrayLike | None]] = [
        (kind, (0, 1), getattr(shapes, kind)) for kind in ("load", "sgen", "gen", "storage")
    ]
    chosen += [("load", (1,), shapes.load_q), ("sgen", (1,), shapes.sgen_q)]
    if shapes.other_loads is not None:
        chosen += [(kind, (0, 1), [shapes.other_loads] * len(circuit.rolls[kind].index)) for kind in _OTHER_LOADS]
    for kind, parts, choice in (entry for entry in chosen if entry[2] is not None):
        picks = _picks(circuit, kind, choice, given)
        if any(name.startswith(f"{kind}_") for name in given):
            raise InputError("bad-argument", f"net.{kind} is given both shapes and powers. Give one or the other.")
        mine = entries.of(kind)
        for part in parts:
            column[mine, part] = np.where(picks < 0, _ONES, first + picks)[entries.row[mine]]


def _picks(circuit: Circuit, kind: str, choice: ArrayLike | None, given: dict[str, FloatArray]) -> IntArray:
    picks, rows, width = np.asarray(choice, dtype=np.int64), len(circuit.rolls[kind].index), given["shapes"].shape[1]
    if picks.shape != (rows,) or np.any((picks < -1) | (picks >= width)):
        raise InputError(
            "bad-argument",
            f"shapes.{kind} must give each of the {rows} rows of net.{kind} a column from 0 to {width - 1}, or -1.",
        )
    return picks


def _source_columns(circuit: Circuit, picks: IntArray, first: int) -> IntArray:
    """The held nodes whose voltage follows a shape, each with its column."""
    entries = circuit.injections
    if np.any(picks[entries.row[entries.of("ext_grid")]] >= 0):
        raise InputError(
            "bad-argument",
            "Where the slack is shared, only the first source's voltage can follow a shape. Drop the others' shapes.",
        )
    row, node = circuit.grid_nodes.T
    return np.column_stack([node, first + picks[row]])[picks[row] >= 0]


def _findings(circuit: Circuit, given: dict[str, FloatArray]) -> tuple[Finding, ...]:
    entries, findings = circuit.injections, []
    for kind in (kind for kind in KINDS if f"{kind}_p_mw" in given):
        mine = entries.of(kind)
        if np.any(np.abs(np.abs(entries.weight[mine]) - entries.share[mine]) > 1e-12):
            message = f"{kind}_p_mw stands in for the column p_mw, so net.{kind}.scaling still multiplies it."
            findings.append(Finding("scaling-applies", "info", message))
        if f"{kind}_q_mvar" not in given and entries.q_mvar[mine].any():
            message = f"{kind}_p_mw is given without reactive powers, so those stay as in net.{kind} at every point."
            findings.append(Finding("reactive-power-constant", "info", message))
    return tuple(findings)
