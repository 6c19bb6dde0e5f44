"""The loads and generators for which marginal loss factors are worked out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridloss.arrays import FloatArray, IntArray
from gridloss.circuit import Circuit
from gridloss.circuit.injections import GENERATING, KINDS
from gridloss.circuit.ports import pair_slots, sibling_pairs
from gridloss.errors import InputError, suggest
from gridloss.solver.kernels.data import PORT, SITE, Sites
from gridloss.solver.points import Points

#: The tables whose every element is a site unless the caller chooses.
SITE_KINDS = ("load", "sgen", "gen")
_MAY_BE_CHOSEN = (*SITE_KINDS, "motor", "asymmetric_load", "asymmetric_sgen")
SiteChoice = Sequence[tuple[str, int]]


@dataclass(frozen=True)
class SiteList:
    """Sites, by their table and their position in it."""

    circuit: Circuit
    kind: IntArray
    row: IntArray

    def __len__(self) -> int:
        return len(self.row)

    def take(self, which: slice | IntArray) -> SiteList:
        return SiteList(self.circuit, self.kind[which], self.row[which])

    @property
    def sign(self) -> FloatArray:
        """What turns the power that a site draws into the one that its table states."""
        return np.array([-1.0 if kind in GENERATING else 1.0 for kind in KINDS])[self.kind]

    def of_entries(self) -> IntArray:
        """The site of each of the circuit's injections; -1 for none."""
        entries = self.circuit.injections
        known = pd.Index(self.row * len(KINDS) + self.kind)
        return known.get_indexer(entries.row * len(KINDS) + entries.kind).astype(np.int64)

    def of_terms(self, points: Points) -> IntArray:
        """The site of each of the points' terms; -1 for none."""
        return np.append(self.of_entries(), -1)[points.entry] if len(self) else np.full(len(points.entry), -1)

    @property
    def slack_share(self) -> FloatArray:
        """Each site's share of a shared slack."""
        return np.bincount(self.of_entries() + 1, self.circuit.injection_slack, len(self) + 1)[1:].astype(float)

    def to_frame(self) -> pd.DataFrame:
        """``name``, ``element``, ``index``, ``bus``, and the model's own ``p_mw``, with its scaling."""
        entries, site = self.circuit.injections, self.of_entries()
        columns = {
            name: np.zeros(len(self), dtype=kind) for name, kind in (("name", object), ("index", int), ("bus", int))
        }
        for number in np.unique(self.kind):
            for name, values in columns.items():
                values[self.kind == number] = getattr(self.circuit.rolls[KINDS[number]], name)[
                    self.row[self.kind == number]
                ]
        element = np.array(KINDS, dtype=object)[self.kind]
        names = [
            str(name) or f"{kind} {index}"
            for name, kind, index in zip(columns["name"], element, columns["index"], strict=True)
        ]
        drawn = np.bincount(site + 1, entries.weight * entries.p_mw, len(self) + 1)[1:]
        return pd.DataFrame(
            {
                "name": names,
                "element": element,
                "index": columns["index"],
                "bus": columns["bus"],
                "p_mw": drawn * self.sign + 0.0,
            }
        )

    def attach(self, points: Points, mlf: bool, power: bool) -> Sites:
        """Mark the points' terms with their sites, and make room for the results."""
        site = points.demand.term[:, SITE] = self.of_terms(points)
        inverter = (points.demand.term[:, PORT] - self.circuit.responders.inverters.first_input) // 2
        inverters = np.column_stack([site, inverter])[(site >= 0) & (inverter >= 0)]
        inverters = np.unique(inverters, axis=0) if len(inverters) else inverters
        terms, pairs = np.flatnonzero((site >= 0) & (inverter < 0)), np.zeros((0, 6), dtype=np.int64)
        if mlf and len(terms):
            entries = self.circuit.injections.take(points.entry[terms])
            cause, effect = sibling_pairs(entries).T
            slots = pair_slots(self.circuit.pattern, entries.ends[effect], entries.ends[cause])
            pairs = np.column_stack([terms[cause], terms[effect], slots])
        results = (np.zeros((points.count * wanted, len(self))) for wanted in (power, mlf))
        return Sites(terms, pairs, np.ascontiguousarray(inverters), self.sign, *results)


def choose_sites(circuit: Circuit, choice: SiteChoice | None) -> SiteList:
    """The chosen sites in their order, or else every load and generator that has supply."""
    entries = circuit.injections
    stride = entries.row.max(initial=0) + 1
    if choice is None:
        supplied = np.unique((entries.kind * stride + entries.row)[entries.of(*SITE_KINDS)])
        return SiteList(circuit, *np.divmod(supplied, stride))
    present = {
        (kind, index): (KINDS.index(kind), row)
        for kind in {kind for kind, _ in choice} & {*_MAY_BE_CHOSEN}
        for row, index in zip(
            entries.row[entries.of(kind)],
            circuit.rolls[kind].index[entries.row[entries.of(kind)]],
            strict=True,
        )
    }
    for kind, index in choice:
        if kind not in _MAY_BE_CHOSEN:
            raise InputError("unknown-site", f'A site cannot be a "{kind}". {suggest(kind, _MAY_BE_CHOSEN)}')
        if (kind, index) not in present:
            raise InputError(
                "unknown-site",
                f"{kind} {index} has no marginal loss factor: it is not in the network, is out of service, "
                "has no supply, or is a source. Check its index and the switches above it.",
            )
    found = [present[kind, index] for kind, index in choice]
    if len(set(found)) < len(found):
        raise InputError("repeated-site", "A site is listed twice. List each once.")
    kinds, rows = np.array(found, dtype=np.int64).reshape(-1, 2).T
    return SiteList(circuit, kinds, rows)
