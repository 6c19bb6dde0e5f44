"""What a tap changer does to a winding's rated voltage, in each of pandapower's forms."""

import re
from typing import Any

import numpy as np

from gridloss.arrays import ComplexArray, FloatArray, IntArray
from gridloss.circuit.branches import NO_DEVICE, Draft
from gridloss.errors import InputError, examples
from gridloss.network.rows import Rows

_IMPEDANCE = re.compile(r"vkr?(_[hml]v)?_percent")


def with_table_values(draft: Draft, rows: Rows) -> Rows:
    """The rows with the impedances, ratio and angle that their characteristics give at their taps."""
    names = [name for name in rows.frame.columns if _IMPEDANCE.fullmatch(str(name))]
    rows = rows.with_values({name: _along_curves(draft, rows, name) for name in names})
    tabled = rows.flag("tap_dependency_table")
    if not tabled.any():
        return rows
    return from_characteristic(draft, rows, tabled, "tap_pos", [*names, "voltage_ratio", "angle_deg"])


def follows_tap(controller: Any) -> bool:
    """Whether one of pandapower's controllers only makes a transformer's impedance follow its own tap."""
    return (
        type(controller).__name__ in ("TapDependentImpedance", "CharacteristicControl")
        and getattr(controller, "input_variable", None) == "tap_pos"
        and controller.input_element == controller.output_element
        and np.array_equal(controller.input_element_index, controller.output_element_index)
        and bool(_IMPEDANCE.fullmatch(str(controller.output_variable)))
    )


def _along_curves(draft: Draft, rows: Rows, name: str) -> FloatArray:
    """An impedance as pandapower 2 made it follow the tap: by a curve in ``net.characteristic``."""
    curve = np.full(len(rows), np.nan)
    if "tap_dependency_table" not in rows.frame.columns:
        curve = np.where(rows.flag("tap_dependent_impedance"), rows.number(f"{name}_characteristic"), curve)
    for controller in filter(follows_tap, draft.tables["controller"].in_service().cells("object")):
        if (controller.output_element, controller.output_variable) == (rows.table, name):
            curve[np.isin(rows.index, controller.output_element_index)] = controller.characteristic_index
    values, curves = rows.number(name).copy(), draft.tables["characteristic"]
    for index in sorted(set(curve[~np.isnan(curve)])):
        own = rows.take(curve == index)
        try:
            found = curves.frame.at[int(index), "object"](own.number("tap_pos", own.number("tap_neutral")))
            values[curve == index] = np.asarray_chkfinite(found)
        except (LookupError, TypeError, ValueError, NotImplementedError):
            raise InputError(
                "missing-characteristic",
                f"{examples(own.labels())}: {name} follows characteristic {index:g}, which is not in the network or "
                "gives no number at this tap. Add it, or stop the impedance from following the tap.",
            ) from None
    return values


def from_characteristic(draft: Draft, rows: Rows, tabled: np.ndarray, step: str, names: list[str]) -> Rows:
    """The rows with some columns looked up, where ``tabled``, in their characteristic at their ``step``.

    Between two whole steps, where a stepless control may stop, the values are interpolated.
    """
    table = draft.tables["shunt_characteristic_table" if rows.table == "shunt" else "trafo_characteristic_table"]
    entries = zip(table.number("id_characteristic"), table.number("step"), strict=True)
    position = {entry: row for row, entry in enumerate(entries)}
    ids, steps = rows.number("id_characteristic_table"), rows.number(step)

    def find(wanted: FloatArray) -> IntArray:
        return np.array([position.get(entry, -1) for entry in zip(ids, wanted, strict=True)])

    exact = find(steps)
    between = (exact < 0) & (rows.own.get("device", NO_DEVICE) != NO_DEVICE)
    below, above = (np.where(between, find(whole(steps)), exact) for whole in (np.floor, np.ceil))
    if (lacking := tabled & ((below < 0) | (above < 0))).any():
        raise InputError(
            "missing-characteristic",
            f"{examples(rows.take(lacking).labels())}: {table.table} has no row for {step} "
            f"{steps[lacking][0]:g}. Add the row, or switch the dependency table off.",
        )
    values = {}
    for name in names:
        low, high = (table.take(found).number(name, rows.number(name)) for found in (below, above))
        values[name] = np.where(tabled, low + (high - low) * (steps % 1), rows.number(name))
    return rows.with_values(values)


def tap_factor(rows: Rows, side: str, changer: str = "tap") -> ComplexArray:
    """The complex multiplier on the rated voltage of the winding on ``side``: 1 where it has no tap changer."""
    on_side = rows.text(f"{changer}_side") == side
    if not on_side.any():
        return np.ones(len(rows), dtype=complex)
    steps = tap_steps(rows, changer)
    step = rows.number(f"{changer}_step_percent", 0.0) / 100
    angle = np.radians(rows.number(f"{changer}_step_degree", 0.0))
    kind = rows.text(f"{changer}_changer_type")
    turned = np.where(angle != 0, steps * angle, 2 * np.arcsin(np.clip(steps * step / 2, -1, 1)))
    factor = np.where(kind == "Ideal", np.exp(1j * turned), 1)
    factor = np.where((kind == "Ratio") | (kind == "Symmetrical"), 1 + steps * step * np.exp(1j * angle), factor)
    if changer == "tap":
        tabled = rows.number("voltage_ratio", 1.0) * np.exp(1j * np.radians(rows.number("angle_deg", 0.0)))
        factor = np.where(rows.flag("tap_dependency_table"), tabled, factor)
    return np.where(on_side, factor, 1)


def tap_steps(rows: Rows, changer: str = "tap") -> np.ndarray:
    """How many steps each tap stands from neutral."""
    return np.nan_to_num(rows.number(f"{changer}_pos") - rows.number(f"{changer}_neutral"))


def note_idle_taps(draft: Draft, rows: Rows) -> None:
    """Report taps that stand off neutral but, as in pandapower, do nothing for want of a type, a side or a neutral."""
    for changer in ("tap", "tap2"):
        position = rows.number(f"{changer}_pos")
        moved = (position != rows.number(f"{changer}_neutral", 0.0)) & np.isfinite(position)
        if not moved.any():
            continue
        kind = rows.text(f"{changer}_changer_type")
        has_step = np.any([rows.number(f"{changer}_step_{unit}", 0.0) != 0 for unit in ("percent", "degree")], axis=0)
        tabled = rows.flag("tap_dependency_table") & (changer == "tap")
        acts = np.isin(kind, ("Ratio", "Symmetrical", "Ideal")) & np.isfinite(rows.number(f"{changer}_neutral"))
        acts = (acts | tabled) & np.isin(rows.text(f"{changer}_side"), ("hv", "mv", "lv"))
        draft.note(
            "tap-without-effect",
            "warning",
            rows.take(moved & (has_step | (kind == "Tabular")) & ~acts),
            f'{changer}_pos is off neutral, but has no effect. It needs a {changer}_changer_type such as "Ratio" (for '
            f'"Tabular", with tap_dependency_table), a {changer}_side and a {changer}_neutral.',
        )
