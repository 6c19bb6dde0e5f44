"""The conductor that a line has, the larger ones of its kind, and the line with one of those in its place."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridloss.arrays import ComplexArray, FloatArray
from gridloss.circuit.branches import groups
from gridloss.jobs.reduce.changes import CellChange
from gridloss.network.catalogue import Catalogue, Entry, equipment
from gridloss.network.nodes import PHASES, parse_nodes
from gridloss.network.rows import Rows, Tables
from gridloss.network.survey import ALL_PHASES
from gridloss.network.validate import holds_matrix, square_matrix
from gridloss.tiers import LOW_VOLTAGE_KV

#: What earth and neutral add to a lone phase's resistance: about this in Ω/km, but no more than this share of it.
_RETURN_OHM_PER_KM, _MOST_RETURN = 0.15, 0.3
#: The next size has at most this share of the resistance.
_NEXT_SIZE = 0.95
#: A line with this many times the resistance of the smallest size is no plain length of wire.
_LEAST_LIKE = 1.6
#: Conductors that are no longer built, or are not built larger.
_DATED = ("CU", "CWC", "SC/GZ", "SC/AC", "CU service")
_INSULATED = re.compile(r"(?<![a-z])(ug|urd|cn|cable|xlpe|epr)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class LineConductor:
    """A line's phase conductor: its own resistance, and the catalogue's entry that it is, or is most like."""

    r_ohm_per_km: float
    entry: Entry
    #: Whether the model names it. If not, ``entry`` is inferred from the resistance.
    named: bool
    insulated: bool


def _kind(entry: Entry) -> tuple[str, bool]:
    """What a name says besides the size, such as ``ACSR`` or ``AL 15 kV``, and whether the size is in mm."""
    name = next((name for name in entry.all_names if re.search(r"\d", name)), entry.name)
    if european := re.fullmatch(r"\d+-(AL\d)/\d+-(\w+)", name):
        return "/".join(european.groups()), True
    words = [word for word in name.split() if word != "mm2"]
    said = [
        word for k, word in enumerate(words) if not re.search(r"\d", word) or words[k + 1 : k + 2] in (["kV"], ["V"])
    ]
    return " ".join(said), bool(re.search(r"/\d\.\d|mm2", name))


class Wires:
    """The conductors of one net's lines. ``stock`` names the only ones that may be put up."""

    def __init__(self, tables: Tables, catalogue: Catalogue, stock: Sequence[str] = ()) -> None:
        self.tables, self.catalogue, self.lines = tables, catalogue, tables["line"]
        self.stock = [catalogue.wire(name, "conductors") for name in stock]
        self.frequency_hz = float(tables.net["f_hz"])
        self.temperature_c = float(tables.net.get("conductor_temperature_c", equipment.USUAL_TEMPERATURE_C))
        self._ladders: dict[tuple[str, bool], list[Entry]] = {}
        self._known: dict[tuple, LineConductor] = {}

    def ohms(self, entry: Entry) -> float:
        return equipment.wire(entry, self.temperature_c).r_ohm_per_km

    @cached_property
    def _keys(self) -> list[tuple]:
        lines, kv = self.lines, self.tables["bus"].number("vn_kv")[self.lines.bus("from_bus")]
        matrix = lines.text("matrix")
        names = np.where(lines.text("conductor") == "", lines.text("std_type"), lines.text("conductor"))
        r = np.where(matrix == "", lines.number("r_ohm_per_km"), 0.0)
        return list(zip(matrix, lines.text("from_nodes", ALL_PHASES), r, names, lines.text("type"), kv, strict=True))

    def of(self, position: int) -> LineConductor:
        if (key := self._keys[position]) not in self._known:
            self._known[key] = self._identify(*key)
        return self._known[key]

    def _identify(self, matrix: str, nodes: str, r: float, name: object, kind: str, kv: float) -> LineConductor:
        phase = np.isin(parse_nodes(nodes), PHASES)
        name = re.sub(r"(?<=ST1A) [\d.]+$", "", str(name))  # pandapower's types end in their kV
        entry = self.catalogue.conductor(str(name)) or self.catalogue.cable(str(name))
        if matrix and phase.any():
            whole = line_matrix(self.tables, matrix)[0].real
            own, size = whole[np.ix_(phase, phase)].trace() / phase.sum(), len(whole)
            mutual = (whole.sum() - whole.trace()) / max(size * (size - 1), 1)
            r = own - (mutual if size > 1 else min(_RETURN_OHM_PER_KM, _MOST_RETURN * own))
            # A matrix that fits the name was made from it.
            r = self.ohms(entry) if entry and 0.6 * r < self.ohms(entry) <= min(own, 1.3 * r) else r
        if entry:
            return LineConductor(float(r), entry, True, self.catalogue.cable(str(name)) is not None)
        role = "underground" if kind == "cs" or _INSULATED.search(str(name)) else "primary"
        if kv <= LOW_VOLTAGE_KV:
            role = "three-phase secondary" if phase.sum() == 3 else "single-phase secondary"
        usual = self.catalogue.default(role, self.frequency_hz)[0]
        insulated = self.catalogue.cable(usual.name) is not None
        like = min(
            self._ladder(usual, insulated), key=lambda each: abs(self.ohms(each) - r) / (self.ohms(each) + abs(r))
        )
        return LineConductor(float(r), like, False, insulated)

    def _ladder(self, entry: Entry, insulated: bool) -> list[Entry]:
        """The sizes of an entry's kind, the smallest first."""
        kind = _kind(entry)
        if kind[0] in _DATED and not insulated:
            kind = _kind(self.catalogue.default("primary", self.frequency_hz)[0])
        if kind not in self._ladders:
            listed = self.catalogue.entries("cables" if insulated else "conductors")
            self._ladders[kind] = self._sizes([each for each in listed if _kind(each) == kind])
        return self._ladders[kind]

    def _sizes(self, entries: Sequence[Entry]) -> list[Entry]:
        """The smallest first. Of those that are nearly alike, the one that is listed first."""
        found: list[Entry] = []
        for entry in entries:
            if not any(_NEXT_SIZE < self.ohms(entry) / self.ohms(other) < 1 / _NEXT_SIZE for other in found):
                found.append(entry)
        return sorted(found, key=self.ohms, reverse=True)

    def larger(self, conductor: LineConductor) -> list[Entry]:
        """The sizes above a conductor's, in order; none if its resistance is that of no conductor of its kind."""
        if not conductor.named and conductor.r_ohm_per_km > _LEAST_LIKE * self.ohms(conductor.entry):
            return []
        stocked = [each for each in self.stock if (self.catalogue.cable(each.name) is not None) == conductor.insulated]
        ladder = self._sizes(stocked) if self.stock else self._ladder(conductor.entry, conductor.insulated)
        own = min(self.ohms(conductor.entry), conductor.r_ohm_per_km)
        return [entry for entry in ladder if self.ohms(entry) < _NEXT_SIZE * own]

    def step(self, old: LineConductor, new: Entry) -> complex:
        """The change in each phase's own impedance, in Ω/km. The spacing and the neutral stay, and so the mutuals do.

        A named conductor's resistance changes in the catalogue's ratio, which keeps the model's temperature.
        """
        r = self.ohms(new) * (old.r_ohm_per_km / self.ohms(old.entry) if old.named else 1.0)
        radii = [equipment.wire(entry, self.temperature_c).gmr_mm for entry in (old.entry, new)]
        # A larger cable's cores lie further apart, which undoes most of what its radius gains.
        x = 0.0 if old.insulated else 4e-4 * math.pi * self.frequency_hz * math.log(radii[0] / radii[1])
        return complex(r - old.r_ohm_per_km, x)

    def replaced(self, lines: Rows, new: Entry) -> Iterator[CellChange]:
        """The changes that give these lines another conductor."""
        columns = [
            name for name in ("r_ohm_per_km", "x_ohm_per_km", "r0_ohm_per_km", "x0_ohm_per_km") if name in lines.frame
        ]
        alike = zip(
            (self._keys[at] for at in lines.at), *(lines.cells(name) for name in [*columns, "max_i_ka"]), strict=True
        )
        for _, at in groups(np.array([repr(each) for each in alike])):
            rows = lines.take(at)
            old, (matrix, nodes, *_) = self.of(rows.at[0]), self._keys[rows.at[0]]
            step, rating = self.step(old, new), new.get("ampacity_a", 0.0) / 1000
            # A larger conductor is never rated lower, whatever basis the model's ratings have.
            rating = float(np.maximum(rating, rows.number("max_i_ka")[0])) if step.real < 0 else rating
            cells: dict[str, object] = {"conductor": new.name, "std_type": None, "max_i_ka": rating or math.nan}
            if matrix:
                z, c = line_matrix(self.tables, matrix)
                z = z + np.diag(np.isin(parse_nodes(nodes), PHASES) * _bounded(z.diagonal(), step))
                cells["matrix"] = f"{new.name} in place of {matrix} on line {rows.index[0]}"
                yield new_matrix(str(cells["matrix"]), z, c)
            else:
                for zero in ("", "0"):
                    own = rows.number(f"r{zero}_ohm_per_km")[:1] + 1j * rows.number(f"x{zero}_ohm_per_km")[:1]
                    if np.isfinite(z := own + _bounded(own, step))[0]:
                        cells |= {f"r{zero}_ohm_per_km": float(z[0].real), f"x{zero}_ohm_per_km": float(z[0].imag)}
            yield from CellChange.of(rows, **cells)


def _bounded(z: ComplexArray, step: complex) -> ComplexArray:
    """The step, but with no more than a third of the reactance taken off: a model's may be lower than any real one."""
    return step.real + 1j * np.maximum(step.imag, -np.abs(z.imag) / 3)


def line_matrix(tables: Tables, name: str) -> tuple[ComplexArray, object]:
    """The impedance of a row of ``line_matrix``, and its cell of capacitances."""
    row = tables["line_matrix"].take(tables["line_matrix"].text("name") == name)
    r, x, c = (row.cells(column)[0] for column in ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"))
    return square_matrix(r) + 1j * square_matrix(x), c


def new_matrix(name: str, z: ComplexArray, c: FloatArray | object) -> CellChange:
    cells = {"name": name, "r_ohm_per_km": z.real.tolist(), "x_ohm_per_km": z.imag.tolist()}
    return CellChange("line_matrix", (), cells | {"c_nf_per_km": np.asarray(c).tolist() if holds_matrix(c) else None})
