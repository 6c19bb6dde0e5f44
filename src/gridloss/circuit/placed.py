"""Branches placed on the circuit's nodes, and the probes that are read off them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridloss.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from gridloss.circuit.branches import EARTH, KEYS_PER_BUS, NO_DEVICE, Branches, Draft, Stamp
from gridloss.circuit.layout import Probes
from gridloss.circuit.topology import DEAD, Topology

#: The probe that always reads zero.
NO_PROBE = 0
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Squares:
    """A stamp's real power, as ``Σ sign·|weights · V|²``."""

    weights: ComplexArray  # (rows, terms, terminals)
    sign: FloatArray  # (units, terms); 0 for no term
    #: (rows, terminals): the stamp's current, squared, is at most this times its real power; inf if nothing is known.
    reach: FloatArray


@dataclass(frozen=True)
class Placed:
    """Branches that have supply. A *unit* is a row together with the rows for its other states."""

    branches: Branches
    nodes: IntArray  # (rows, terminals), or EARTH
    base_kv: FloatArray  # the same shape; 0 at earth

    @cached_property
    def series_current(self) -> ComplexArray:
        """As :attr:`current`, without the shunt part."""
        return self.branches.series.nodal() * self.base_kv[:, None, :]

    @cached_property
    def current(self) -> ComplexArray:
        """Admittance × kV into each terminal for one per unit at each: (rows, terminals, terminals)."""
        shunt = self.branches.shunt
        return self.series_current if shunt is None else self.series_current + shunt.nodal() * self.base_kv[:, None, :]

    @cached_property
    def y(self) -> ComplexArray:
        """The nodal matrices in per unit."""
        return self.current * self.base_kv[:, :, None]

    @cached_property
    def units(self) -> IntArray:
        """The first row of each unit."""
        return np.flatnonzero(self.branches.state == 0)

    @cached_property
    def load_loss(self) -> Squares | None:
        return self._squares(self.branches.series)

    @cached_property
    def no_load_loss(self) -> Squares | None:
        return self._squares(self.branches.shunt)

    def _squares(self, stamp: Stamp | None) -> Squares | None:
        if stamp is None or not stamp.y.real.any():
            return None
        hermitian = (stamp.y + stamp.y.conj().transpose(0, 2, 1)) / 2
        conductance, drop = np.einsum("rkk->rk", hermitian).real, stamp.drop
        current = drop.conj().transpose(0, 2, 1) @ stamp.y
        if np.count_nonzero(hermitian) > np.count_nonzero(conductance):
            conductance, vectors = np.linalg.eigh(hermitian)
            drop, current = vectors.conj().transpose(0, 2, 1) @ drop, current @ vectors
        conductance = conductance * (np.abs(conductance) > _ROUNDING * np.abs(stamp.y).max(axis=(1, 2))[:, None])
        lossy = (conductance > 0).all(axis=1, keepdims=True)
        reach = (np.abs(current) ** 2 / np.where(lossy, conductance, 1)[:, None, :]).sum(axis=2)
        return Squares(
            np.sqrt(np.abs(conductance))[:, :, None] * drop * self.base_kv[:, None, :],
            np.sign(np.add.reduceat(conductance, self.units)),
            np.where(lossy, reach, np.inf),
        )

    @cached_property
    def entries(self) -> tuple[IntArray, IntArray, BoolArray]:
        """The row and column of each entry of :attr:`y`, and whether it is in the matrix: not at earth."""
        rows = self.nodes[:, :, None].repeat(self.nodes.shape[1], axis=2)
        columns = rows.transpose(0, 2, 1)
        return rows, columns, np.minimum(rows, columns) != EARTH


def place(draft: Draft, topology: Topology) -> list[Placed]:
    """The draft's branches, less those that have no supply."""
    placed = []
    for branches in draft.branches:
        nodes = topology.nodes(branches.keys)
        supplied = (nodes != DEAD).all(axis=1) & (nodes != EARTH).any(axis=1)
        if not supplied.all():
            branches, nodes = branches.take(supplied), nodes[supplied]
        if len(nodes):
            placed.append(Placed(branches, nodes, terminal_base_kv(draft, topology, branches.keys, nodes)))
    return placed


def terminal_base_kv(draft: Draft, topology: Topology, keys: IntArray, nodes: IntArray) -> FloatArray:
    """The base voltage at terminals. A balanced net joins buses per unit, as pandapower does; others, by volts."""
    kv = topology.base_kv[np.maximum(nodes, 0)] if draft.per_phase else draft.bus_kv[keys // KEYS_PER_BUS]
    return np.where(nodes == EARTH, 0.0, kv)


class ProbeList:
    """Collects probes."""

    def __init__(self) -> None:
        self._parts: list[tuple[np.ndarray, ...]] = []
        self._probes = self._rows = 0
        self.add_fixed(np.full((1, 1), EARTH), np.zeros((1, 1), dtype=complex))

    def add_fixed(self, nodes: IntArray, weights: np.ndarray) -> IntArray:
        """Add one probe for each row of ``nodes`` and ``weights``, and return their numbers."""
        return self._add(nodes, weights, np.arange(len(nodes)), np.full(len(nodes), NO_DEVICE))

    def add(self, placed: Placed, weights: ComplexArray, wanted: BoolArray, scale: complex = 1) -> IntArray:
        """Add the probes ``weights`` (rows, probes, terminals) where ``wanted`` (units, probes), unit by unit."""
        unit, probe = wanted.nonzero()
        device = placed.branches.device[placed.units[unit]]
        if len(placed.units) == len(weights):
            return self._add(placed.nodes[unit], scale * weights[unit, probe], np.arange(len(unit)), device)
        states = np.diff(placed.units, append=len(weights))[unit]
        first = np.cumsum(states) - states
        row = np.repeat(placed.units[unit] - first, states) + np.arange(states.sum())
        return self._add(placed.nodes[row], scale * weights[row, np.repeat(probe, states)], first, device)

    def add_total(self, placed: Placed, weights: ComplexArray, wanted: BoolArray, scale: complex) -> IntArray:
        """As :meth:`add`, but one probe for the sum of them all. The units must be legs of one element."""
        unit, probe = np.nonzero(wanted)
        states = np.diff(placed.units, append=len(weights))[unit[0]]
        row = placed.units[unit] + np.arange(states)[:, None]
        nodes, summed = placed.nodes[row].reshape(states, -1), weights[row, probe].reshape(states, -1)
        return self._add(nodes, scale * summed, np.zeros(1, dtype=np.int64), placed.branches.device[row[0, :1]])

    def _add(self, nodes: IntArray, weights: np.ndarray, first: IntArray, device: IntArray) -> IntArray:
        used = (nodes != EARTH) & (weights != 0)
        self._parts.append((first + self._rows, device, used.sum(axis=1), nodes[used], weights[used]))
        self._rows += len(nodes)
        self._probes += len(first)
        return np.arange(self._probes - len(first), self._probes)

    def nodes(self) -> IntArray:
        """The nodes that the probes so far read."""
        return np.concatenate([part[3] for part in self._parts])

    def finish(self, renumber: IntArray) -> Probes:
        """All the probes, on nodes as the kernels number them."""
        first, device, counts, nodes, weights = (np.concatenate(part) for part in zip(*self._parts, strict=True))
        return Probes(first, device, np.concatenate([[0], np.cumsum(counts)]), renumber[nodes], weights.astype(complex))
