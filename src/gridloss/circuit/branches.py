"""The one form that every passive element takes on its way into a circuit, in kV and siemens.

A terminal is named by a key, ``bus position × KEYS_PER_BUS + node``. A balanced net has node 1 alone, at the
line-to-line voltage, so that the same admittances give three-phase power.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gridloss.arrays import ComplexArray, FloatArray, IntArray
from gridloss.errors import examples
from gridloss.findings import Finding, Severity
from gridloss.network.nodes import HIGHEST_NODE, WYE, format_pairs, parse_pairs
from gridloss.network.rows import Rows, Tables

KEYS_PER_BUS = HIGHEST_NODE + 1
#: The key of earth, and the column that stands for it in ``Branches.wires``.
EARTH = -1
NO_DEVICE = -1
#: Phase values from zero-, positive- and negative-sequence ones. It is unitary, so power is kept.
FORTESCUE = np.exp(-2j * np.pi / 3 * np.outer(range(3), range(3))) / math.sqrt(3)


@dataclass(frozen=True)
class Stamp:
    """Admittances ``y`` across the voltages ``drop @ V``; as a nodal matrix, ``dropᴴ y drop``.

    Loss is worked out from those voltages, and so never as a small difference of large powers.
    """

    drop: ComplexArray  # (rows, drops, terminals)
    y: ComplexArray  # (rows, drops, drops)

    @staticmethod
    def diagonal(drop: np.ndarray, y: np.ndarray) -> Stamp:
        """Uncoupled admittances, ``y`` being (rows, drops). ``drop`` may leave out its first axis."""
        return Stamp.coupled(drop, y[:, :, None] * np.eye(y.shape[1]))

    @staticmethod
    def coupled(drop: np.ndarray, y: np.ndarray) -> Stamp:
        """``drop`` may leave out its first axis."""
        drops = np.empty((len(y), *drop.shape[-2:]), dtype=complex)
        drops[:] = drop
        return Stamp(drops, y.astype(complex))

    def take(self, which: np.ndarray) -> Stamp:
        return Stamp(self.drop[which], self.y[which])

    def nodal(self) -> ComplexArray:
        """The current into each terminal for a volt at each: (rows, terminals, terminals)."""
        return self.drop.conj().transpose(0, 2, 1) @ self.y @ self.drop


@dataclass(frozen=True)
class Branches:
    """Elements, or legs of elements, of one shape.

    A controlled element has one row for each state of its device, in order: see :meth:`Draft.by_state`.
    """

    rows: Rows
    keys: IntArray  # (rows, terminals)
    end: tuple[int, ...]  # which end of the element each terminal is at; -1 inside it
    series: Stamp  # its loss is load loss
    shunt: Stamp | None = None  # its loss is no-load loss
    rating: FloatArray | None = None  # (rows, terminals), in the units of admittance × voltage; inf for none
    wires: tuple[tuple[int, int], ...] = ()  # the terminals that metal joins
    magnetic: bool = False  # whether supply passes between all terminals, metal or not

    def take(self, which: np.ndarray) -> Branches:
        return replace(
            self,
            rows=self.rows.take(which),
            keys=self.keys[which],
            series=self.series.take(which),
            shunt=None if self.shunt is None else self.shunt.take(which),
            rating=None if self.rating is None else self.rating[which],
        )

    @cached_property
    def device(self) -> IntArray:
        return self.rows.own.get("device", np.full(len(self.rows), NO_DEVICE))

    @cached_property
    def state(self) -> IntArray:
        return self.rows.own.get("state", np.zeros(len(self.rows), dtype=np.int64))


@dataclass(frozen=True)
class Device:
    """An element that a control moves: the positions that it can take, and the one that it starts from."""

    table: str
    position: int  # in its table
    label: str
    settings: FloatArray  # tap_pos or step, rising
    start: float  # into settings; between two of them for a stepless tap changer


@dataclass
class Draft:
    """A circuit in the making."""

    tables: Tables
    per_phase: bool
    bus_kv: FloatArray  # of net.bus, then of the buses inside elements
    devices: list[Device] = field(default_factory=list)
    branches: list[Branches] = field(default_factory=list)
    joins: list[IntArray] = field(default_factory=list)  # (pairs, 2): keys that are one node
    couplers: list[IntArray] = field(default_factory=list)  # (pairs, 2): buses that are one, node for node
    findings: list[Finding] = field(default_factory=list)

    @property
    def phases(self) -> tuple[int, ...]:
        """The nodes of an element that names none."""
        return (1, 2, 3) if self.per_phase else (1,)

    @property
    def node_share(self) -> float:
        """A node's base voltage over its bus's."""
        return 1 / math.sqrt(3) if self.per_phase else 1.0

    @property
    def per_ka(self) -> float:
        """Admittance × voltage for a current of 1 kA."""
        return 1.0 if self.per_phase else math.sqrt(3)

    def new_buses(self, kv: FloatArray) -> IntArray:
        """Positions for buses that the net does not have, such as a transformer's star point."""
        first = len(self.bus_kv)
        self.bus_kv = np.concatenate([self.bus_kv, kv])
        return np.arange(first, len(self.bus_kv))

    def by_state(self, rows: Rows, column: str) -> Rows:
        """The rows, each controlled one repeated for every setting of ``column`` that its device can take."""
        movable = [(k, d) for k, d in enumerate(self.devices) if d.table == rows.table and len(d.settings) > 1]
        numbers = {d.position: number for number, d in movable}
        if not numbers:
            return rows
        device = np.array([numbers.get(position, NO_DEVICE) for position in rows.at], dtype=np.int64)
        counts = np.array([len(d.settings) for d in self.devices] + [1])[device]
        rows = rows.take(np.repeat(np.arange(len(rows)), counts))
        device, setting = np.repeat(device, counts), rows.number(column).copy()
        state = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
        for number in numbers.values():
            setting[device == number] = self.devices[number].settings[state[device == number]]
        return rows.with_values({"device": device, "state": state, column: setting})

    def by_pair(self, rows: Rows, column: str, default: np.ndarray | None = None) -> tuple[Rows, IntArray]:
        """A row for each pair of nodes that a column lists, and those pairs. The rows gain ``leg`` and ``legs``."""
        if not self.per_phase and default is None and not rows.has(column):
            none = np.zeros(len(rows), dtype=np.int64)
            return rows.with_values({"leg": none, "legs": none + 1}), np.add.outer(none, WYE[0])
        texts = rows.text(column)
        if default is not None:
            texts = np.where(texts == "", default, texts)
        usual = format_pairs(WYE[: len(self.phases)])
        distinct = {text: number for number, text in enumerate(dict.fromkeys(texts))}
        parsed = [parse_pairs(str(text) or usual) for text in distinct]
        sizes = np.array([len(pairs) for pairs in parsed], dtype=np.int64)
        which = np.array([distinct[text] for text in texts], dtype=np.int64)
        counts = sizes[which]
        leg = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        pairs = np.array([pair for pairs in parsed for pair in pairs], dtype=np.int64).reshape(-1, 2)
        legs = rows.take(np.repeat(np.arange(len(rows)), counts))
        legs = legs.with_values({"leg": leg, "legs": np.repeat(counts, counts)})
        return legs, pairs[np.repeat((np.cumsum(sizes) - sizes)[which], counts) + leg]

    def share(self, pairs: IntArray) -> FloatArray:
        """The rated voltage across pairs of nodes over their bus's: ``nodes.voltage_share`` for arrays."""
        return np.where(((pairs >= 1) & (pairs <= 3)).all(axis=1), 1.0, self.node_share)

    def note(self, code: str, severity: Severity, rows: Rows, message: str) -> None:
        """Add a finding about some rows, if there are any."""
        if len(rows):
            cited = rows.labels()
            self.findings.append(Finding(code, severity, f"{examples(cited)}: {message}", cited))


def keys(buses: IntArray, nodes: np.ndarray | tuple[int, ...]) -> IntArray:
    """The keys of some nodes at each bus; ``nodes`` is one list for all, or one for each."""
    numbers = np.asarray(nodes, dtype=np.int64)
    return np.where(numbers == 0, EARTH, buses[:, None] * KEYS_PER_BUS + numbers)


def groups(values: np.ndarray) -> Iterator[tuple[object, IntArray]]:
    """Each distinct value, with the positions at which it stands."""
    positions: dict[object, list[int]] = {}
    for position, value in enumerate(values.tolist()):
        positions.setdefault(value, []).append(position)
    return ((value, np.array(found)) for value, found in positions.items())


def phase_matrix(zero: np.ndarray, positive: np.ndarray, size: int) -> np.ndarray:
    """The matrix of ``size`` transposed conductors with these sequence values: (rows, size, size)."""
    return ((zero - positive) / 3)[:, None, None] + positive[:, None, None] * np.eye(size)
