"""Loads and generators, as powers drawn across pairs of nodes. Generation is a negative draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from gridloss.arrays import FloatArray, IntArray
from gridloss.circuit.branches import Branches, Draft, Stamp, keys
from gridloss.network.nodes import DELTA, WYE, format_pairs, parse_nodes
from gridloss.network.rows import Rows

#: Every table that draws or gives power. An external grid does so only where it shares the slack.
KINDS = ("load", "sgen", "gen", "storage", "motor", "asymmetric_load", "asymmetric_sgen", "ward", "xward", "ext_grid")
GENERATING = ("sgen", "gen", "asymmetric_sgen", "ext_grid")

# How power follows the voltage v, in per unit of the rated one: the columns of Injections.model.
RATED, V_LOW, V_MIN, V_MAX = range(4)
#: Where the terms for P, and those for Q, begin.
P_TERMS, Q_TERMS = 4, 11
# From V_MIN to V_MAX: SQUARE·v² + LINEAR·v + REST·v^EXPONENT. Above: HIGH_SQUARE·v².
# From V_LOW to V_MIN: LOW_SQUARE·v² + LOW_LINEAR·v. Below V_LOW: v².
SQUARE, LINEAR, REST, EXPONENT, LOW_SQUARE, LOW_LINEAR, HIGH_SQUARE = range(7)
MODEL_COLUMNS = 18


@dataclass(frozen=True)
class Injections:
    """One entry for each pair of nodes across which an element draws power."""

    kind: IntArray  # into KINDS
    row: IntArray  # position in that table
    bus: IntArray
    ends: IntArray  # (entries, 2): keys, and later nodes
    weight: FloatArray  # what the entry draws for each MW in its table's column: sign × scaling × share
    share: FloatArray  # its share of the element
    p_mw: FloatArray  # the element's column
    q_mvar: FloatArray
    model: FloatArray  # (entries, MODEL_COLUMNS); RATED is in kV, and later in per unit
    #: (entries, 3): voltage to hold in per unit of RATED (NaN for none), and the element's least and most Mvar.
    holding: FloatArray

    def take(self, which: np.ndarray) -> Injections:
        return Injections(*(getattr(self, column.name)[which] for column in fields(self)))

    @staticmethod
    def joined(parts: Sequence[Injections]) -> Injections:
        return Injections(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Injections)))

    def of(self, *kinds: str) -> np.ndarray:
        """Which entries are of these tables."""
        return np.array([kind in kinds for kind in KINDS])[self.kind]

    @property
    def follows_voltage(self) -> np.ndarray:
        """Which entries are other than constant power at every voltage."""
        terms = self.model[:, [first + term for first in (P_TERMS, Q_TERMS) for term in (SQUARE, LINEAR, EXPONENT)]]
        return terms.any(axis=1) | (self.model[:, V_MIN] > 0) | np.isfinite(self.model[:, V_MAX])

    @property
    def jumps(self) -> bool:
        """Whether some power jumps at a limit of voltage, as an exponential load's does in OpenDSS."""
        exponential = self.model[:, [P_TERMS + EXPONENT, Q_TERMS + EXPONENT]].any(axis=1)
        return bool(np.any(exponential & ((self.model[:, V_MIN] > 0) | np.isfinite(self.model[:, V_MAX]))))


def collect_injections(draft: Draft, unearthed: np.ndarray, dispatched: Sequence[Rows] = ()) -> Injections:
    """All that is in service, and the ``dispatched`` sources, which act as generators.

    Three-phase elements at the ``unearthed`` buses are connected in delta.
    """
    parts = [scheduled(draft, source) for source in dispatched]
    for kind in (kind for kind in KINDS if kind != "ext_grid"):
        rows = draft.tables[kind].in_service()
        if not len(rows):
            continue
        if kind == "gen":
            rows = rows.take(~rows.flag("slack"))
            rows = rows.with_values({"q_mvar": np.zeros(len(rows))})
        elif kind == "motor":
            p_mw = rows.number("pn_mech_mw") * rows.number("loading_percent") / rows.number("efficiency_percent")
            rows = rows.with_values({"p_mw": p_mw, "q_mvar": p_mw * np.tan(np.arccos(rows.number("cos_phi")))})
        elif kind in ("ward", "xward"):
            impedance = {f"const_z_{part}_percent": np.full(len(rows), 100.0) for part in "pq"}
            impedance |= {"p_mw": rows.number("pz_mw"), "q_mvar": rows.number("qz_mvar")}
            parts.append(_entries(draft, rows.with_values(impedance), unearthed))
            rows = rows.with_values({"p_mw": rows.number("ps_mw"), "q_mvar": rows.number("qs_mvar")})
        parts.append(_entries(draft, rows, unearthed))
    for branches in draft.branches:
        if branches.rows.table == "xward":
            none = np.zeros(len(branches.rows))
            inner = branches.rows.with_values({"p_mw": none, "q_mvar": none, "holds": none + 1})
            parts.append(_entries(draft, inner, unearthed))
    return Injections.joined(parts or [_entries(draft, draft.tables["load"].in_service(), unearthed)])


def scheduled(draft: Draft, source: Rows) -> Injections:
    """A source as a generator of its scheduled power, which holds its voltage with no limit."""
    none = np.zeros(len(source))
    values = {"p_mw": source.number("p_mw" if source.table == "gen" else "scheduled_p_mw"), "q_mvar": none}
    values |= {"min_q_mvar": none - np.inf, "max_q_mvar": none + np.inf}
    if source.table == "ext_grid":
        listed = [parse_nodes(str(text)) if text else draft.phases for text in source.text("nodes")]
        values["nodes"] = np.array([format_pairs([(node, 0) for node in nodes]) for nodes in listed], dtype=object)
    return _entries(draft, source.with_values(values), np.zeros(len(draft.bus_kv), dtype=bool))


def add_extended_wards(draft: Draft) -> None:
    """The impedance inside each extended ward, behind which it holds a voltage."""
    rows = draft.tables["xward"].in_service()
    if not len(rows):
        return
    rows = rows.with_values({"inner": draft.new_buses(draft.bus_kv[rows.bus()])})
    size = len(draft.phases)
    y = np.outer(1 / (rows.number("r_ohm") + 1j * rows.number("x_ohm")), np.ones(size))
    ends = np.hstack([keys(rows.bus(), draft.phases), keys(rows.own["inner"], draft.phases)])
    series = Stamp.diagonal(np.hstack([np.eye(size), -np.eye(size)]), y)
    wires = tuple((k, size + k) for k in range(size))
    draft.branches.append(Branches(rows, ends, (0,) * size + (-1,) * size, series, wires=wires))


def _entries(draft: Draft, elements: Rows, unearthed: np.ndarray) -> Injections:
    kind, by_phase = elements.table, elements.table.startswith("asymmetric")
    usual = None
    if draft.per_phase:
        delta = (elements.text("type") == "delta") | (unearthed[elements.bus()] & (not by_phase))
        usual = np.where(delta, format_pairs(DELTA), format_pairs(WYE))
    rows, pairs = draft.by_pair(elements, "nodes", usual)
    share = np.ones(len(rows)) if by_phase else 1 / rows.own["legs"]
    if by_phase:
        p_mw = np.choose(rows.own["leg"], [rows.number(f"p_{phase}_mw") for phase in "abc"])
        q_mvar = np.choose(rows.own["leg"], [rows.number(f"q_{phase}_mvar") for phase in "abc"])
    else:
        p_mw, q_mvar = rows.number("p_mw"), rows.number("q_mvar")
    holding = np.full((len(rows), 3), np.nan)
    if kind in ("gen", "sgen", "ext_grid") or "holds" in rows.own:
        limits = rows.number("min_q_mvar", -np.inf), rows.number("max_q_mvar", np.inf)
        holding = np.column_stack([holding[:, 0] if kind == "sgen" else rows.number("vm_pu"), *limits])
    entries = Injections(
        np.full(len(rows), KINDS.index(kind)),
        rows.at,
        rows.bus(),
        keys(rows.own["inner"] if "holds" in rows.own else rows.bus(), pairs),
        (-1 if kind in GENERATING else 1) * rows.number("scaling", 1.0) * share,
        share,
        p_mw,
        q_mvar,
        _model(rows, rows.number("rated_kv", draft.bus_kv[rows.bus()] * draft.share(pairs))),
        holding,
    )
    return entries.take((p_mw != 0) | (q_mvar != 0)) if by_phase else entries


def _model(rows: Rows, rated_kv: FloatArray) -> FloatArray:
    """The terms of each entry's voltage dependence.

    Outside its range a load behaves as in OpenDSS: above, it is the impedance that it had at the limit; below,
    its current falls in a straight line to that of its nominal impedance at ``vlow_pu``.
    """
    model = np.zeros((len(rows), MODEL_COLUMNS))
    v_min, v_max = rows.number("vmin_pu", 0.0), rows.number("vmax_pu", np.inf)
    v_low = np.minimum(rows.number("vlow_pu", 0.0), v_min)
    model[:, :P_TERMS] = np.column_stack([rated_kv, v_low, v_min, v_max])
    span = np.where(v_min > v_low, v_min - v_low, np.inf)
    slope_current = (1 - v_low) / span
    slope_power = (1 / np.where(v_min > 0, v_min, 1) - v_low) / span
    for first, part in ((P_TERMS, "p"), (Q_TERMS, "q")):
        exponent = rows.number(f"{part}_exponent")
        is_zip = np.isnan(exponent)
        impedance = rows.number(f"const_z_{part}_percent", 0.0) / 100 * is_zip
        current = rows.number(f"const_i_{part}_percent", 0.0) / 100 * is_zip
        power = 1 - impedance - current
        terms = model[:, first:]
        terms[:, SQUARE], terms[:, LINEAR], terms[:, REST] = impedance, current, power
        terms[:, EXPONENT] = np.where(is_zip, 0, exponent)
        terms[:, LOW_SQUARE] = impedance + current * slope_current + power * slope_power
        terms[:, LOW_LINEAR] = v_low * (current * (1 - slope_current) + power * (1 - slope_power))
        terms[:, HIGH_SQUARE] = impedance + current / v_max + power / v_max**2
    return model
