"""A RAW or MATPOWER case against the voltages that its file stores.

If the case was read rightly and those are its solution, power balances at every bus, and the loss that they give is
the loss that gridloss finds.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gridloss.arrays import ComplexArray, FloatArray, IntArray
from gridloss.circuit import Circuit, compile_circuit
from gridloss.circuit.branches import KEYS_PER_BUS
from gridloss.circuit.injections import EXPONENT, LINEAR, P_TERMS, Q_TERMS, RATED, REST, SQUARE
from gridloss.errors import examples
from gridloss.model.second_opinion.compare import STORED, STORED_TOLERANCE, Answer, Element, compare
from gridloss.model.second_opinion.opinion import SecondOpinion
from gridloss.network.feeders import source_rows
from gridloss.network.graph import components
from gridloss.network.rows import Rows, Tables
from gridloss.solver.batch import solve

if TYPE_CHECKING:
    from pandapower import pandapowerNet

#: A bus balances to within this, beside what the rounding of the voltages explains.
_BALANCE_MVA = 0.5
#: What rounding can do is found by rounding at random this often, and allowing this many standard deviations.
_DRAWS, _DEVIATIONS = 32, 4
_MOST_DECIMALS = 9


def against_stored(net: pandapowerNet) -> SecondOpinion:
    """A RAW file is meant to hold a solution, so one that does not balance is a warning. A MATPOWER case is not."""
    tables, circuit = Tables(net), compile_circuit(net, "fixed")
    buses = tables["bus"].take(_nodes(circuit, tables["bus"].at) >= 0)
    if len(set(buses.number("stored_va_degree", 0.0)[~buses.flag("star_point")])) < 2:
        return SecondOpinion(reason="the file stores no solved voltages")
    voltage = _rounded_at_random(circuit, buses)
    leaving, loss_mw, element_loss_mw = _branch_flows(circuit, voltage)
    tolerance = max(STORED_TOLERANCE, float(_spread(loss_mw) / max(abs(loss_mw[0]), 1e-12)))
    ours = solve(circuit)
    comparison = compare(net, STORED, tolerance, ours, Answer(float(loss_mw[0]), element_loss_mw=element_loss_mw))

    mismatch = _mismatches(tables, circuit, voltage, leaving)[:, _nodes(circuit, buses.at)]
    mva, allowed = np.abs(mismatch[0]), _BALANCE_MVA + _spread(mismatch)
    # Programs differ on the end at which a transformer draws its magnetising current, which moves a few Mvar.
    grave = (np.abs(mismatch[0].real) > allowed) | (mva > allowed + STORED_TOLERANCE * ours.delivered_mw[0])
    is_raw, differs = net["case_format"] == "psse", comparison.verdict == "differs"
    if (is_raw and grave.any()) or (differs and (mva > allowed).any()):
        worst = np.flatnonzero(mva > allowed)
        worst = worst[np.argsort(-mva[worst])]
        listed = (
            f"{name} by {each:,.1f} MVA" for name, each in zip(buses.take(worst).labels(), mva[worst], strict=True)
        )
        why = "The case may have been edited since it was solved." if is_raw else "They are not this case's solution."
        remark = f"Power does not balance at the stored voltages: {examples(listed)}. {why}"
        comparison = replace(comparison, verdict="differs" if is_raw else "explained", remark=remark)
    elif differs and _held_elsewhere(tables):
        remark = "The generators hold their set voltages, which are not the stored ones."
        comparison = replace(comparison, verdict="explained", remark=remark)
    return SecondOpinion("the file's own solution", (comparison,))


def _nodes(circuit: Circuit, buses: IntArray) -> IntArray:
    return circuit.topology.nodes(buses * KEYS_PER_BUS + 1)


def _rounded_at_random(circuit: Circuit, buses: Rows) -> ComplexArray:
    """(1 + draws, nodes): the stored voltages, and then others that would be written with the same digits."""
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 1 + _DRAWS, len(buses)))
    noise[:, 0] = 0
    vm, va = (
        buses.number(column) + drawn * _last_digit(buses.number(column)[~buses.flag("star_point")])
        for column, drawn in zip(("stored_vm_pu", "stored_va_degree"), noise, strict=True)
    )
    voltage = np.full((1 + _DRAWS, len(circuit.matrix.start)), np.nan, dtype=complex)
    voltage[:, -1] = 0  # earth
    voltage[:, _nodes(circuit, buses.at)] = vm * np.exp(1j * np.radians(va))
    return voltage


def _last_digit(values: FloatArray) -> float:
    """The place of the last decimal that any of the numbers has."""
    for decimals in range(2, _MOST_DECIMALS):
        if np.allclose(values, values.round(decimals), rtol=0, atol=1e-12):
            return 10.0**-decimals
    return 0.0


def _spread(draws: np.ndarray) -> FloatArray:
    return _DEVIATIONS * np.sqrt(np.mean(np.abs(draws[1:] - draws[0]) ** 2, axis=0))


def _branch_flows(
    circuit: Circuit, voltage: ComplexArray
) -> tuple[ComplexArray, FloatArray, dict[tuple[Element, ...] | str, float]]:
    """For each row of voltages, the MVA from each node into branches, and the loss; for the first, each element's."""
    leaving, total = np.zeros(voltage.shape, dtype=complex), np.zeros(len(voltage))
    losses: dict[tuple[Element, ...] | str, float] = {}
    for part in circuit.terminals:
        at = voltage[:, part.nodes]
        power = np.nan_to_num(at * np.einsum("rij,drj->dri", part.y, at).conj())
        np.add.at(leaving.T, part.nodes, np.moveaxis(power, 0, -1))
        total += power.real.sum(axis=(1, 2))
        for index, mw in zip(part.index.tolist(), power[0].real.sum(axis=1).tolist(), strict=True):
            losses[((part.element, index),)] = mw
    return leaving, total, losses


def _mismatches(tables: Tables, circuit: Circuit, voltage: ComplexArray, leaving: ComplexArray) -> ComplexArray:
    """What fails to balance at each node, but for what sources and voltage-holding generators are free to give."""
    entries = circuit.injections
    node, model = entries.ends[:, 0], entries.model
    v = np.abs(voltage[:, node]) / model[:, RATED]
    p, q = (
        base * (terms[:, SQUARE] * v**2 + terms[:, LINEAR] * v + terms[:, REST] * v ** terms[:, EXPONENT])
        for base, terms in ((entries.p_mw, model[:, P_TERMS:]), (entries.q_mvar, model[:, Q_TERMS:]))
    )
    group = _tied(circuit, voltage[0])
    mismatch = np.zeros_like(leaving)
    np.add.at(mismatch.T, group, leaving.T)
    np.add.at(mismatch.T, group[node], np.nan_to_num(entries.weight * (p + 1j * q)).T)
    mismatch.imag[:, group[node[np.isfinite(entries.holding[:, 0])]]] = 0
    sources = _nodes(circuit, np.concatenate([rows.bus() for rows in source_rows(tables)]))
    mismatch[:, group[sources[sources >= 0]]] = 0
    return mismatch[:, group]


def _tied(circuit: Circuit, voltage: ComplexArray) -> IntArray:
    """A number for each set of nodes that balances as one: PSS/E stores one voltage for both ends of a short tie."""
    ends = np.vstack([part.nodes for part in circuit.terminals if part.element != "shunt"])
    near, far = ends[voltage[ends[:, 0]] == voltage[ends[:, 1]]].T
    return components(len(voltage), near, far)


def _held_elsewhere(tables: Tables) -> bool:
    stored = tables["bus"].number("stored_vm_pu")
    holders = (tables[name].in_service() for name in ("gen", "ext_grid"))
    return any((np.abs(rows.number("vm_pu") - stored[rows.bus()]) > 1e-6).any() for rows in holders)
