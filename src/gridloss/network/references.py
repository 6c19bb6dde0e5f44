"""Keeping what gridloss's own columns cite, when pandapower renumbers a net or merges two.

``merge_nets`` and ``reindex_elements`` renumber pandapower's tables, and know nothing of the columns that cite them.
So a cited row carries an ``anchor``, and the row that cites it notes in ``cites`` what it meant. Merged matrices of
one name are told apart by the balanced equivalent that each line keeps.
"""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridloss.network.edits import Edits, apply_edits
from gridloss.network.equivalent import LINE_COLUMNS, comes_from_matrix
from gridloss.network.rows import Rows, Tables

if TYPE_CHECKING:
    from pandapower import pandapowerNet

#: For each added column that holds an index: the table that it cites, or the column that names that table.
CITING = {
    "grounding": {"bus": "bus"},
    "regulator_control": {"element": "element_type", "sensed_element": "element_type", "remote_bus": "bus"},
    "capacitor_control": {"element": "shunt", "sensed_element": "sensed_type"},
    "voltage_control": {"element": "element_type", "bus": "bus"},
    "sgen": {"sensed_bus": "bus"},
    "storage": {"sensed_bus": "bus"},
    "gen": {"regulated_bus": "bus"},
}
CITED = ("bus", "line", "trafo", "trafo3w", "impedance", "shunt")


def _citations(rows: Rows) -> Iterator[tuple[int, str, str, int]]:
    """The position of each row that cites another, its column, and the table and the index that it cites."""
    for column, target in CITING[rows.table].items() if len(rows) else ():
        indices = rows.number(column)
        targets = rows.text(target) if target.endswith("_type") else [target] * len(rows)
        for at in np.isfinite(indices).nonzero()[0].tolist():
            if targets[at] in CITED:
                yield at, column, str(targets[at]), int(indices[at])


def renew_references(net: pandapowerNet) -> None:
    """Mend the citations in place, and note what each row then cites.

    Anchors begin with a checksum of all the citations. Two nets that share one cite alike, so after a merge their
    rows pair off in order.
    """
    apply_edits(net, mended_references(Tables(net)))
    tables = Tables(net)
    found = {name: list(_citations(tables[name])) for name in CITING}
    whole = [(name, citations, tables[name].index.tolist()) for name, citations in found.items() if citations]
    origin = f"{zlib.crc32(repr(whole).encode()):08x}"
    cited: dict[str, set[int]] = defaultdict(set)
    for name, citations in found.items():
        notes: dict[int, str] = {}
        own = tables[name].index
        for at, column, target, index in citations:
            notes[at] = f"{notes.get(at, f'{origin} row={own[at]}')} {column}={index}"
            cited[target].add(index)
        _set_column(tables[name], "cites", [notes.get(at) for at in range(len(own))])
    for name in (name for name in CITED if name in cited or "anchor" in tables[name].frame.columns):
        anchors = [f"{origin} row={index}" if index in cited[name] else None for index in tables[name].index.tolist()]
        _set_column(tables[name], "anchor", anchors)


def _set_column(rows: Rows, name: str, values: list[str | None]) -> None:
    if any(values) or name in rows.frame.columns:
        rows.frame[name] = np.array(values, dtype=object)


def mended_references(tables: Tables) -> Edits:
    """The cells to set, so that every citation means what it did. One that the user has edited is left."""
    for name in CITING:
        if "cites" in tables[name].frame.columns:
            yield from _mended_indices(tables, tables[name])
    yield from _mended_matrices(tables)


def _places(texts: np.ndarray) -> dict[str, list[int]]:
    places = defaultdict(list)
    for at in np.flatnonzero(texts != ""):
        places[texts[at]].append(int(at))
    return places


def _mended_indices(tables: Tables, rows: Rows) -> Edits:
    notes = rows.text("cites")
    twins = _places(notes)
    anchored: dict[str, dict[str, list[int]]] = {}
    moved: dict[str, dict[int, int]] = defaultdict(dict)
    for at, column, target, index in _citations(rows):
        origin, *noted = str(notes[at]).split() or [""]
        if f"{column}={index}" not in noted:
            continue
        if target not in anchored:
            anchored[target] = _places(tables[target].text("anchor"))
        meant, alike = anchored[target].get(f"{origin} row={index}", []), twins[notes[at]]
        if len(meant) in (1, len(alike)):
            now = tables[target].frame.index[meant[alike.index(at) if len(meant) > 1 else 0]]
            if now != index:
                moved[column][at] = now
    for column, indices in moved.items():
        yield rows.take(np.array(list(indices))), {column: np.array(list(indices.values()))}


def _mended_matrices(tables: Tables) -> Edits:
    """Give unlike matrices of one name a name each, where every line that cites it shows which one it came from."""
    matrices, lines = tables["line_matrix"], tables["line"]
    names = matrices.text("name")
    taken = set(names)
    for name, places in _places(names).items() if len(taken) < len(names) else ():
        kinds: dict[str, list[int]] = defaultdict(list)
        for at in places:
            kinds[repr([matrices.take(np.array([at])).cells(column) for column in LINE_COLUMNS])].append(at)
        citing = lines.take(lines.text("matrix") == name)
        if len(kinds) == 1:
            continue
        fits = np.array([comes_from_matrix(citing, matrices.take(np.array(alike[:1]))) for alike in kinds.values()])
        if (fits.sum(axis=0) != 1).any():
            continue
        for alike, own in list(zip(kinds.values(), fits, strict=True))[1:]:
            new = next(text for number in range(2, len(taken) + 3) if (text := f"{name} ({number})") not in taken)
            taken.add(new)
            yield matrices.take(np.array(alike)), {"name": new}
            yield citing.take(own), {"matrix": new}
