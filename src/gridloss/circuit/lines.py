"""Lines, series impedances and bus couplers."""

import math

import numpy as np

from gridloss.arrays import ComplexArray, FloatArray, IntArray
from gridloss.circuit.branches import Branches, Draft, Stamp, groups, keys, phase_matrix
from gridloss.errors import InputError, examples
from gridloss.network.nodes import parse_nodes
from gridloss.network.rows import Rows
from gridloss.network.saved_options import saved_options
from gridloss.network.validate import holds_matrix, square_matrix
from gridloss.tiers import LOW_VOLTAGE_KV

# Below these impedances the two ends become one node. The loss that is left out, and the rounding error that
# a smaller impedance would bring into the admittance matrix, are then both near a millionth of a usual loss.
_MERGE_BELOW_OHM = 2e-7
_MERGE_BELOW_OHM_LV = 2e-9
#: With ``net["joints_apart"]`` they stay two, so that the current is known. A model may have thousands, and so that
#: their rounding errors stay small each gets this many times that impedance.
_APART = 50


def add_lines(draft: Draft) -> None:
    """Each line as a π section."""
    lines = draft.tables["line"].in_service()
    for rows, ends in _by_conductor_count(draft, lines, "from_nodes", "to_nodes", "from_bus", "to_bus"):
        z_per_km, y_per_km = per_km(draft, rows, ends.shape[1] // 2)
        length, parallel = rows.number("length_km"), rows.number("parallel")
        charging = y_per_km * (length * parallel / 2)[:, None, None]
        rated_ka = rows.number("max_i_ka", np.inf) * rows.number("df", 1.0) * parallel
        z = z_per_km * (length / parallel)[:, None, None]
        _add_section(draft, rows, ends, z, (charging, charging), rated_ka)


def add_impedances(draft: Draft) -> None:
    """pandapower's ``impedance``, which may differ by direction and may join two voltages."""
    table = draft.tables["impedance"].in_service()
    for rows, ends in _by_conductor_count(draft, table, "from_nodes", "to_nodes", "from_bus", "to_bus"):
        size = ends.shape[1] // 2
        base_ohm = draft.bus_kv[rows.bus("from_bus")] ** 2 / rows.number("sn_mva")

        def matrix(real: str, imaginary: str, rows: Rows = rows, size: int = size) -> ComplexArray:
            positive = rows.number(f"{real}_pu", 0.0) + 1j * rows.number(f"{imaginary}_pu", 0.0)
            zero = rows.number(f"{real}0_pu", positive.real) + 1j * rows.number(f"{imaginary}0_pu", positive.imag)
            return phase_matrix(zero if draft.per_phase else positive, positive, size)

        base = base_ohm[:, None, None]
        shunts = matrix("gf", "bf") / base, matrix("gt", "bt") / base
        no_rating = np.full(len(rows), np.inf)
        _add_section(draft, rows, ends, matrix("rft", "xft") * base, shunts, no_rating, matrix("rtf", "xtf") * base)


def add_couplers(draft: Draft) -> None:
    """Closed switches between buses: one node, or a small impedance where ``z_ohm`` says so."""
    closed = draft.tables.switches("b", closed=True)
    r_over_x = saved_options(draft.tables.net).switch_r_over_x
    whole = (closed.text("nodes") == "") & (closed.number("z_ohm", 0.0) == 0)
    draft.couplers.append(np.column_stack([closed.bus(), closed.bus("element")])[whole])
    for rows, ends in _by_conductor_count(draft, closed.take(~whole), "nodes", "element_nodes", "bus", "element"):
        z = rows.number("z_ohm", 0.0) * (r_over_x + 1j) / math.hypot(r_over_x, 1)
        matrix = phase_matrix(z, z, ends.shape[1] // 2)
        _add_section(draft, rows, ends, matrix, (0 * matrix, 0 * matrix), rows.number("in_ka", np.inf))


def _by_conductor_count(
    draft: Draft, rows: Rows, near_nodes: str, far_nodes: str, near_bus: str, far_bus: str
) -> list[tuple[Rows, IntArray]]:
    """The rows in sets of one size, each with the keys of its near ends and then its far ends."""
    if not len(rows):
        return []
    rows = rows.with_values({"near": rows.bus(near_bus), "far": rows.bus(far_bus)})
    if not draft.per_phase:
        return [(rows, np.hstack([keys(rows.own[end], draft.phases) for end in ("near", "far")]))]
    near = [parse_nodes(str(text)) for text in rows.text(near_nodes, "1 2 3")]
    far = [parse_nodes(str(text)) if text else nodes for text, nodes in zip(rows.text(far_nodes), near, strict=True)]
    sets = []
    for _, at in groups(np.array([len(nodes) for nodes in near])):
        alike = rows.take(at)
        ends = [
            keys(alike.own[end], np.array([nodes[row] for row in at])) for end, nodes in (("near", near), ("far", far))
        ]
        sets.append((alike, np.hstack(ends)))
    return sets


def per_km(draft: Draft, rows: Rows, size: int) -> tuple[ComplexArray, ComplexArray]:
    """Series impedance and shunt admittance, from each line's matrix or else from its sequence values."""
    per_nf = 2e-9j * math.pi * float(draft.tables.net["f_hz"])
    z1 = rows.number("r_ohm_per_km") + 1j * rows.number("x_ohm_per_km")
    g = rows.number("g_us_per_km", 0.0) * 1e-6
    y1 = g + per_nf * rows.number("c_nf_per_km")
    if not draft.per_phase:
        return z1[:, None, None], y1[:, None, None]
    z0 = rows.number("r0_ohm_per_km", z1.real) + 1j * rows.number("x0_ohm_per_km", z1.imag)
    y0 = g + per_nf * rows.number("c0_nf_per_km", rows.number("c_nf_per_km"))
    z, y = phase_matrix(z0, z1, size), phase_matrix(y0, y1, size)
    names = rows.text("matrix")
    draft.note(
        "zero-sequence-assumed",
        "warning",
        rows.take((names == "") & np.isnan(rows.number("r0_ohm_per_km"))),
        "no matrix and no r0_ohm_per_km, so the return path is taken to have no impedance. That understates "
        "the loss from unbalanced load. Give r0_ohm_per_km and x0_ohm_per_km.",
    )
    table = draft.tables["line_matrix"]
    position = {name: row for row, name in enumerate(table.text("name"))}
    r, x, c = (table.cells(column) for column in ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"))
    g0 = rows.number("g0_us_per_km", g * 1e6) * 1e-6
    listed = names != ""
    number = {name: k for k, name in enumerate(dict.fromkeys(names[listed]))}
    which = [number[name] for name in names[listed]]
    if which:
        resistance, reactance, capacitance = (
            np.array([_matrix(cells[position[name]], size) for name in number])[which] for cells in (r, x, c)
        )
        z[listed] = resistance + 1j * reactance
        y[listed] = phase_matrix(g0[listed], g[listed], size) + per_nf * capacitance
    return z, y


def _matrix(cell: object, size: int) -> FloatArray:
    return square_matrix(cell) if holds_matrix(cell) else np.zeros((size, size))


def _add_section(
    draft: Draft,
    rows: Rows,
    ends: IntArray,
    z: ComplexArray,
    shunts: tuple[ComplexArray, ComplexArray],
    rated_ka: FloatArray,
    z_back: ComplexArray | None = None,
) -> None:
    size = z.shape[1]
    near_kv, far_kv = draft.bus_kv[rows.own["near"]], draft.bus_kv[rows.own["far"]]
    least_ohm = np.where(near_kv > LOW_VOLTAGE_KV, _MERGE_BELOW_OHM, _MERGE_BELOW_OHM_LV)
    short = np.abs(z).max(axis=(1, 2)) < least_ohm
    apart = bool(draft.tables.net.get("joints_apart"))
    floor = least_ohm[:, None, None] * (_APART if apart else 1) * 1j * np.eye(size)
    y = _inverse(rows, np.where(short[:, None, None], floor, z))
    merged = short & (not apart)
    if merged.any():
        merged &= ~np.isin(rows.index, _sensed(draft, rows.table))
    y[merged] = 0

    # pandapower works in per unit, so an element between buses of different voltage is also an ideal transformer.
    in_per_unit = rows.text("from_nodes") == "" if rows.table == "impedance" else not draft.per_phase
    ratio = np.where(in_per_unit, near_kv / far_kv, 1.0)
    scale = np.repeat(np.column_stack([np.ones(len(rows)), ratio]), size, axis=1)[:, None, :]
    across = np.hstack([np.eye(size), -np.eye(size)])
    series = Stamp.coupled(across * scale, y)
    if z_back is not None and not np.array_equal(z, z_back):
        back = np.where(short[:, None, None], y, _inverse(rows, np.where(short[:, None, None], floor, z_back)))
        series = Stamp.coupled(np.eye(2 * size) * scale, np.block([[y, -y], [-back, back]]))
    to_earth = np.zeros((len(y), 2 * size, 2 * size), dtype=complex)
    to_earth[:, :size, :size], to_earth[:, size:, size:] = shunts
    shunt = Stamp.coupled(np.eye(2 * size) * scale, to_earth)
    rating = np.where(rated_ka > 0, rated_ka, np.inf)[:, None] * np.full(2 * size, draft.per_ka)
    wires = tuple((conductor, size + conductor) for conductor in range(size))
    rows = rows.with_values({"merged": merged})
    draft.branches.append(Branches(rows, ends, (0,) * size + (1,) * size, series, shunt, rating, wires))


def _inverse(rows: Rows, z: ComplexArray) -> np.ndarray:
    if z.shape[1] == 1:
        return np.reciprocal(z)
    scaled = z / np.abs(z).max(axis=(1, 2), keepdims=True)
    if (singular := np.abs(np.linalg.det(scaled)) < 1e-6 ** z.shape[1]).any():
        raise InputError(
            "singular-impedance",
            f"{examples(rows.take(singular).labels())}: the impedance matrix has no inverse. Look for a "
            "conductor with no impedance, or for two conductors in the same place.",
        )
    return np.linalg.inv(z)


def _sensed(draft: Draft, table: str) -> FloatArray:
    """The elements whose current a capacitor control measures, which must keep their two ends apart."""
    controls = draft.tables["capacitor_control"].in_service()
    return controls.number("sensed_element")[controls.text("sensed_type") == table]
