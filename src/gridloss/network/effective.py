"""A net with all that pandapower keeps outside its plain columns written into them.

Saved options, older forms of tap changer and some controllers each stand for an edit to the tables. With those edits
made once, here, whatever solves or exports a net need know only the tables.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridloss.findings import Finding
from gridloss.network.assemble import extended_table
from gridloss.network.edits import Edits, apply_edits
from gridloss.network.references import mended_references
from gridloss.network.rows import SWITCHED, Tables
from gridloss.network.saved_options import all_options, changed_options
from gridloss.network.stored import store_findings
from gridloss.network.unread import unread
from gridloss.network.vocabulary import ZIP_COLUMNS

if TYPE_CHECKING:
    from pandapower import pandapowerNet

#: pandapower's, for a table of lines with no column ``alpha``: the rise in resistance for each kelvin above 20 °C.
_ALPHA = 0.004
#: With ``calculate_voltage_angles="auto"``, pandapower has angles only where lines meet above this voltage.
_ANGLES_ABOVE_KV = 70


def effective_net(net: pandapowerNet) -> pandapowerNet:
    """A shallow copy with those edits made, and with findings for all that gridloss does not follow.

    The net is not changed. The copy gives itself again, so no edit is made twice.
    """
    tables, findings = effective_tables(net)
    if findings:
        store_findings(tables.net, findings)
    return tables.net


def effective_tables(net: pandapowerNet) -> tuple[Tables, list[Finding]]:
    """The tables of :func:`effective_net`, with its findings beside them."""
    tables = Tables(result := copy.copy(net))

    def edited(edits: Edits) -> Tables:
        return Tables(result) if apply_edits(result, edits) else tables

    options = changed_options(net)
    if set_for_runpp(net):
        options.pop("voltage_depend_loads", None)
    tables = edited(mended_references(tables))
    findings = list(unread(tables))
    for edits in (_old_changer_types, _tabular_steps, _shunt_controls):
        tables = edited(edits(tables))
    for name in (name for name in _EDITS if name in options):
        tables = edited(_EDITS[name](tables, options[name]))
        result["user_pf_options"] = {key: value for key, value in all_options(result).items() if key != name}
    if options and "saved-options" not in tables["finding"].text("code"):
        listed = ", ".join(f"{name}={value!r}" for name, value in options.items())
        message = f"Unless a setting says otherwise, the net's own options are followed: {listed}."
        findings.append(Finding("saved-options", "info", message))
    return tables, findings


def set_for_runpp(net: pandapowerNet) -> bool:
    """Whether gridloss itself turns off ``voltage_depend_loads`` in this net, so that ``runpp`` will take its loads."""
    if "gridloss_format_version" not in net or "voltage_depend_loads" not in all_options(net):
        return False
    z_p, i_p, z_q, i_q = (Tables(net)["load"].number(column, 0.0) for column in ZIP_COLUMNS)
    return bool(np.any((z_p + i_p > 100) | (z_q + i_q > 100)))


def _old_changer_types(tables: Tables) -> Edits:
    """Before pandapower 3, a flag told a phase shifter from a tap that changes the ratio."""
    for name, changer in product(("trafo", "trafo3w"), ("tap", "tap2")):
        columns = tables[name].frame.columns
        if f"{changer}_phase_shifter" in columns and f"{changer}_changer_type" not in columns:
            kind = np.where(tables[name].flag(f"{changer}_phase_shifter"), "Ideal", "Ratio")
            yield tables[name], {f"{changer}_changer_type": kind.astype(object)}


def _tabular_steps(tables: Tables) -> Edits:
    """Give a tap changer that is only a table the range and the mean step by which a control moves it."""
    table = tables["trafo_characteristic_table"]
    if not len(table):
        return
    points = pd.DataFrame({name: table.number(name) for name in ("id_characteristic", "step", "voltage_ratio")})
    by_id = points.sort_values("step").groupby("id_characteristic")
    for name in ("trafo", "trafo3w"):
        rows = tables[name].take(tables[name].flag("tap_dependency_table") & (tables[name].text("hv_coils") == ""))
        first, last = (end.reindex(rows.number("id_characteristic_table")) for end in (by_id.first(), by_id.last()))
        slope = (100 * (last["voltage_ratio"] - first["voltage_ratio"]) / (last["step"] - first["step"])).to_numpy()
        values = {
            "tap_step_percent": np.where(np.isfinite(slope), slope, rows.number("tap_step_percent")),
            "tap_step_degree": 0.0,
            "tap_min": rows.number("tap_min", first["step"].to_numpy()),
            "tap_max": rows.number("tap_max", last["step"].to_numpy()),
        }
        yield rows, values


def _shunt_controls(tables: Tables) -> Edits:
    """Put a row of ``voltage_control`` in the place of each ``DiscreteShuntController`` that works as one."""
    theirs = tables["controller"].in_service()
    alike = [
        type(each).__name__ == "DiscreteShuntController"
        and [getattr(each, key, None) for key in ("increment", "check_step_bounds", "reset_at_init")]
        == [1, True, False]
        for each in theirs.cells("object")
    ]
    if not any(alike):
        return
    theirs = theirs.take(np.array(alike))
    rows = [
        {
            "name": f"controller {index}",
            "element_type": "shunt",
            "element": each.shunt_index,
            "bus": each.controlled_bus,
        }
        | {"vm_lower_pu": each.vm_set_pu - each.tol, "vm_upper_pu": each.vm_set_pu + each.tol, "delay_s": level}
        for index, each, level in zip(theirs.index, theirs.cells("object"), theirs.number("level", 0.0), strict=True)
    ]
    tables.net["voltage_control"] = extended_table(tables.net, "voltage_control", rows)
    yield theirs, {"in_service": False}


def _warm_lines(tables: Tables, _: Any) -> Edits:
    """``R = R₂₀·(1 + α·(T − 20))``, for the lines that have a temperature and no matrix."""
    lines = tables["line"]
    lines = lines.take(np.isfinite(lines.number("temperature_degree_celsius")) & (lines.text("matrix") == ""))
    alpha = lines.number("alpha", 0.0 if "alpha" in lines.frame.columns else _ALPHA)
    factor = 1 + alpha * (lines.number("temperature_degree_celsius") - 20)
    columns = [name for name in ("r_ohm_per_km", "r0_ohm_per_km") if name in lines.frame.columns]
    yield lines, {name: lines.number(name) * factor for name in columns}


def _clip_outputs(tables: Tables, _: Any) -> Edits:
    for rows in (tables["gen"], tables["sgen"]):
        bounds = rows.number("min_p_mw", -np.inf), rows.number("max_p_mw", np.inf)
        yield rows, {"p_mw": np.clip(rows.number("p_mw"), *bounds)}


def _constant_power(tables: Tables, _: Any) -> Edits:
    yield tables["load"], dict.fromkeys(ZIP_COLUMNS, 0.0)


def _iron_loss_side(tables: Tables, side: str) -> Edits:
    units = tables["trafo3w"]
    yield units.take(units.text("loss_side") == ""), {"loss_side": side}


def _drop_opened(tables: Tables, _: Any) -> Edits:
    """Of a three-winding transformer only the opened winding goes, and so the iron loss if it is on that one."""
    units, opened = tables["trafo3w"], tables.switches("t3", closed=False)
    ends = set(zip(opened.number("element"), opened.bus(), strict=True))
    for side in ("hv", "mv", "lv"):
        gone = np.array([end in ends for end in zip(units.index, units.bus(f"{side}_bus"), strict=True)], dtype=bool)
        yield units.take(gone & (units.text("loss_side", "hv") == side)), {"pfe_kw": 0.0, "i0_percent": 0.0}
    for kind in ("l", "t"):
        switches, rows = tables.switches(kind, closed=False), tables[SWITCHED[kind]]
        whole = switches.number("element")[switches.text("nodes") == ""]
        yield rows.take(np.isin(rows.index, whole)), {"in_service": False}


def _drop_angles(tables: Tables, value: bool | str) -> Edits:
    lines = tables["line"]
    met = np.intersect1d(lines.bus("from_bus"), lines.bus("to_bus"))
    if value == "auto" and (tables["bus"].number("vn_kv")[met[met >= 0]] > _ANGLES_ABOVE_KV).any():
        return
    yield tables["ext_grid"].take(tables["ext_grid"].text("nodes") == ""), {"va_degree": 0.0}
    for name, columns in (("trafo", ["shift_degree"]), ("trafo3w", ["shift_mv_degree", "shift_lv_degree"])):
        yield tables[name].take(tables[name].text("hv_coils") == ""), dict.fromkeys(columns, 0.0)


_EDITS: dict[str, Callable[[Tables, Any], Edits]] = {
    "consider_line_temperature": _warm_lines,
    "enforce_p_lims": _clip_outputs,
    "voltage_depend_loads": _constant_power,
    "trafo3w_losses": _iron_loss_side,
    "neglect_open_switch_branches": _drop_opened,
    "calculate_voltage_angles": _drop_angles,
}
