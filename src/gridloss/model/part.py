"""The part of a case that a study is limited to, cut out as a network of its own.

Loss factors of sites are referred to the points at which a distributor takes its supply, and not to a swing bus that
may be far away. So for them the rest of the case is replaced by what it does at the border.
"""

import copy
from dataclasses import replace

import numpy as np
from pandapower import create_ext_grid, create_ward

from gridloss.errors import InputError, examples
from gridloss.findings import Finding
from gridloss.model.prepare import Model
from gridloss.network.edits import set_cells
from gridloss.network.feeders import source_rows
from gridloss.network.graph import components, connected_parts
from gridloss.network.regions import GROUP_BY, PART, in_part
from gridloss.network.rows import ENDS, Rows, Tables
from gridloss.network.stars import CONSUMERS, SUPPLIERS
from gridloss.network.stored import store_findings
from gridloss.solver.state import solve_state


def cut_to_part(model: Model) -> Model:
    """The model itself, unless it is limited to a part.

    A border bus that the rest of the case supplies becomes a source, at the voltage that it has. At any other, the
    power that crosses the border is fixed. A branch in which the part has a share is kept whole.
    """
    if not model.net.get(PART):
        return model
    if model.circuit.per_phase:
        raise InputError(
            "bad-setting", f"{model.name}: loss factors of a part need a balanced model. Leave out the part."
        )
    tables, net = Tables(model.net), copy.deepcopy(model.net)
    branches = [tables[name].in_service() for name in ENDS]
    kept = [in_part(tables, rows) for rows in branches]
    own, foreign = (
        np.hstack([_pairs(rows.take(mask == side)) for rows, mask in zip(branches, kept, strict=True)])
        for side in (True, False)
    )
    if not own.size:
        raise InputError(
            "bad-setting", f"{model.name}: the part that is chosen has no line or transformer. Choose more."
        )
    couplers = tables.switches("b", closed=True)
    coupled = np.array([couplers.bus(), couplers.bus("element")])
    piece = components(len(tables["bus"]), *np.hstack([own, coupled]))
    inside = np.isin(piece, piece[own])

    sources = np.concatenate([rows.bus() for rows in source_rows(tables)])
    beyond = connected_parts(np.hstack([foreign, coupled]), ~inside)
    supplying = ~inside & np.isin(beyond, beyond[sources])
    held = np.zeros(len(inside), dtype=bool)
    held[foreign[supplying[foreign[::-1]]]] = True
    held &= inside

    state, buses = solve_state(model.circuit, q_limits=model.common.q_limits), model.net["bus"].index
    flows = state.terminals.set_index(["element", "index"])
    outside = [(rows.table, index) for rows, mask in zip(branches, kept, strict=True) for index in rows.index[~mask]]
    leaving = flows[flows.index.isin(outside)].groupby("bus")[["p_mw", "q_mvar"]].sum()
    leaving = leaving[inside[buses.get_indexer(leaving.index)]].sort_values("p_mw")
    voltages, names = state.voltages.set_index("bus"), []
    for bus, p_mw, q_mvar in leaving.itertuples():
        at = buses.get_loc(bus)
        # A piece that is supplied only through another's network takes its supply where most flows in.
        if at not in sources and (held[at] or piece[at] not in piece[[*sources, *np.flatnonzero(held)]]):
            held[at] = True
            names.append(f"{bus} {tables['bus'].text('name')[at]}".removesuffix(f" {bus}").strip())
            create_ext_grid(net, bus, *voltages.loc[bus, ["vm_pu", "va_degree"]], name=names[-1])
        else:
            create_ward(net, bus, p_mw, q_mvar, 0, 0, name=f"border at {bus}")

    off = [tables["bus"].take(~inside), *(rows.take(~mask) for rows, mask in zip(branches, kept, strict=True))]
    for rows in (tables[name] for name in (*SUPPLIERS, *CONSUMERS, "shunt")):
        off.append(rows.take(~inside[rows.bus()] | (held[rows.bus()] & ~in_part(tables, rows))))
    for rows in off:
        set_cells(net, Tables(net)[rows.table].take(rows.at), {"in_service": False})
    for key in (PART, GROUP_BY):
        net.pop(key, None)
    message = (
        "The part of the case that was chosen is studied on its own. "
        + (
            f"It is supplied at {examples(names)}, each an infinite bus at its voltage in the whole case. "
            if names
            else ""
        )
        + "Any other power that crosses its border is held as it is in the whole case."
    )
    cut = Finding("part-cut-out", "info", message, tuple(names))
    store_findings(net, [cut])
    return replace(model, net=net, findings=(*model.findings, cut))


def _pairs(rows: Rows) -> np.ndarray:
    first, *others = (rows.bus(end) for end in ENDS[rows.table])
    return np.hstack([[first, other] for other in others])
