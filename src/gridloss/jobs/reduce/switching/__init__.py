"""Moving open points."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from gridloss.errors import examples
from gridloss.jobs.reduce.changes import Action, changes_of, cited, one_row
from gridloss.jobs.reduce.plan import LossPlan, Stage
from gridloss.jobs.reduce.switching.loops import LoopNetwork, Radial
from gridloss.jobs.reduce.switching.search import LoopSearch
from gridloss.jobs.reduce.switching.ties import Switchgear, Tie, find_ties
from gridloss.jobs.reduce.tree import FeederTree, Member
from gridloss.model.violations import voltage_range
from gridloss.network.nodes import PHASES

#: How many of the best states are solved in full; and how many more, from further down, if none of those will do.
_FINALISTS, _RESERVES = 4, 16
#: Across a tie: half of the 30° that a delta-wye transformer makes.
_OUT_OF_PHASE_DEGREE = 15.0


def search(plan: LossPlan) -> None:
    tree = plan.tree
    gear = Switchgear(tree.tables, plan.settings.locked, plan.settings.switchable)
    if tree.loops:
        message = (
            f"The network is meshed: it has {tree.loops:,} closed loops or paths between sources. They stay closed, as "
            "opening a loop seldom saves loss, and only open points outside them are moved. To study it as a radial "
            "network, open them in the model."
        )
        plan.note("network-meshed", "info", message)
    if not gear.has_any:
        reason = "The model has no switches. Add them with their ties, or name the lines that have one in switchable."
        return plan.cannot("no-switches", reason)
    ties = _usable_ties(plan, gear)
    if not ties:
        meshed = "The network is meshed, and no" if tree.loops else "No"
        reason = f"{meshed} open switch that may be closed joins two parts that have supply, so no load can be moved."
        return plan.cannot("no-ties", reason)
    if gear.on_every_line:
        message = (
            "The model has no switches, so its lines that are out of service are taken as ties, and every line as "
            "having a switch. Name those that do in switchable."
        )
        plan.note("switches-assumed", "warning", message)
    network, edges = _loop_network(plan, gear, ties)
    finder = LoopSearch(
        network, plan.cost_in_mw(2 * plan.costs.of("switching").amount), plan.settings.seed, lambda: plan.late
    )
    if not math.isfinite(finder.before.loss_mw):
        return plan.cannot("no-ties", "The network is too near collapse for its open points to be searched.")
    ranked = finder.run()
    reserves = np.unique(np.geomspace(_FINALISTS, max(len(ranked), _FINALISTS), _RESERVES).astype(int))
    for states in (ranked[:_FINALISTS], *(ranked[k : k + 1] for k in reserves)):
        routes = [[_step(plan, gear, ties, edges, *step) for step in finder.route(state)] for state in states]
        if _offer_best(plan, [route for route in routes if route]) or (states and plan.late):
            break
    return None


def _usable_ties(plan: LossPlan, gear: Switchgear) -> list[Tie]:
    tree, usable, unusable = plan.tree, [], []
    unlocked = Switchgear(tree.tables)
    for tie in find_ties(tree):
        switched = any(gear.is_open(member) and gear.is_switch(member) for member in tie.members)
        same_level = math.isclose(tree.kv[tie.start], tree.kv[tie.end], rel_tol=0.02)
        sound = np.isfinite(tree.impedance_of(tie.members)).all() and (same_level or _transforms(tie.members))
        if sound and all(gear.can_close(member, switched and len(tie.spans) > 1) for member in tie.members):
            usable.append(tie)
        elif not sound or not all(unlocked.can_close(member, True) and switched for member in tie.members):
            unusable.append(cited(one_row(tree.tables, *next(filter(gear.is_open, tie.members), tie.members[0]))))
    if unusable:
        message = (
            f"{examples(unusable)}: not used as ties, being out of service, without an impedance, or between two "
            "voltages. If such a line can be closed, name it in switchable."
        )
        plan.note("tie-not-used", "info", message, unusable)
    return usable


def _transforms(members: Iterable[Member]) -> bool:
    return any(table == "trafo" for table, _ in members)


def _loop_network(plan: LossPlan, gear: Switchgear, ties: list[Tie]) -> tuple[LoopNetwork, list[tuple[Member, ...]]]:
    """The paths from the ties to the sources, with all else as load on them; and the members of each edge."""
    tree = plan.tree
    ends = np.zeros(len(tree))
    ends[[place for tie in ties for place in (tie.start, tie.end)]] = 1
    inside = tree.sum_below(ends) > 0
    core = np.flatnonzero(inside)[1:]
    count, parent, spans = len(core), tree.parent[core], [tree.spans[place] for place in core]
    edges = [span.members for span in spans] + [tie.members for tie in ties]

    reach = np.searchsorted(core, tree.end[core]) - np.arange(count)
    first_of_row = np.concatenate([[0], np.cumsum(reach), np.full(len(ties), reach.sum())])
    columns = np.concatenate([np.arange(edge, edge + size) for edge, size in enumerate(reach)])
    feeds = csr_array((np.ones(len(columns)), columns, first_of_row), shape=(len(edges), count))
    starts, stops = (np.searchsorted(core, [getattr(tie, end) for tie in ties]) for end in ("start", "end"))
    loops = np.ascontiguousarray((feeds[:, starts] - feeds[:, stops]).toarray().T)
    opened = count + np.arange(len(ties))
    loops[np.arange(len(ties)), opened] = 1

    sent, received = tree.flows
    demand, needs = received.copy(), np.zeros_like(tree.live)
    np.subtract.at(demand, parent, sent[core])
    np.logical_or.at(needs, tree.sites[0], tree.sites[2])
    for place in np.flatnonzero(~inside & inside[tree.parent]):
        needs[tree.parent[place]] |= _mask(tree, tree.spans[place].phases)

    impedance = np.concatenate([tree.impedance[core], [tree.impedance_of(tie.members) for tie in ties]])
    one_way = np.array([span.transforms for span in spans] + [_transforms(tie.members) for tie in ties])
    boost = np.zeros((len(edges), tree.width))
    drop = (impedance[:count] * tree.current[core, None, :]).sum(axis=2)
    raised = tree.voltage[core] - np.abs(tree.voltage[parent] - drop)
    boost[:count] = np.where(parent[:, None] == 0, tree.voltage[core], raised * one_way[:count, None])
    carries = [_mask(tree, span.phases) & (span.straight or span.transforms or not tree.per_phase) for span in spans]
    carries += [np.all([_straight_through(tree, span) for span in tie.spans], axis=0) for tie in ties]
    can_open = [bool(span.members) and span.paths == 1 and all(map(gear.can_open, span.members)) for span in spans]
    settings, region = plan.settings, plan.base.bench.region
    network = LoopNetwork(
        feeds=feeds,
        first=Radial(opened, loops),
        impedance=impedance,
        boost=boost,
        rating=_ratings(tree, edges) * settings.max_loading,
        carries=np.array(carries),
        can_open=np.append(np.array(can_open) & ~tree.looped[core], [True] * len(ties)),
        one_way=one_way,
        demand=demand[core],
        needs=(needs & tree.live)[core],
        lowest_pu=voltage_range(tree.kv[core] / math.sqrt(3), settings, region)[0],
    )
    return network, edges


def _mask(tree: FeederTree, phases: Sequence[int]) -> np.ndarray:
    return np.array([phase in phases for phase in PHASES[: tree.width]])


def _straight_through(tree: FeederTree, members: Sequence[Member]) -> np.ndarray:
    """The phases that an open span would carry. One that crosses phases is given none."""
    for table, at in members:
        row, (near, far) = one_row(tree.tables, table, at), ("nodes", "element_nodes")
        if table == "line":
            near, far = "from_nodes", "to_nodes"
        if row.text(far)[0] not in ("", row.text(near, "1 2 3")[0]):
            return _mask(tree, ())
    return _mask(tree, [phase for member in members for phase in tree.phases_of(member)])


def _ratings(tree: FeederTree, edges: list[tuple[Member, ...]]) -> np.ndarray:
    """The current that each edge's weakest line or transformer may carry."""
    lines, units = tree.tables["line"], tree.tables["trafo"]
    mva = {
        "line": lines.number("max_i_ka") * tree.survey.kv[lines.bus("from_bus")] * math.sqrt(3) / tree.width,
        "trafo": units.number("sn_mva") / [min(len(tree.phases_of(("trafo", at))), tree.width) for at in units.at],
    }
    for table, rows in (("line", lines), ("trafo", units)):
        mva[table] = np.where(
            mva[table] > 0, mva[table] * rows.number("parallel", 1.0) * rows.number("df", 1.0), np.inf
        )
    return np.array([min((mva[table][at] for table, at in edge if table in mva), default=np.inf) for edge in edges])


def _step(
    plan: LossPlan, gear: Switchgear, ties: list[Tie], edges: list[tuple[Member, ...]], close: int, opened: int
) -> tuple[Action, ...]:
    """The tie is closed first, so that nobody loses supply, unless its two sides are out of phase."""
    closing, opening = (
        [
            Action(kind, text, row.table, (int(row.index[0]),), changes, (plan.costs.of("switching"),))
            for member in edges[edge]
            for text, row, changes in gear.operations(member, kind == "close")
        ]
        for kind, edge in (("close", close), ("open", opened))
    )
    tree, tie = plan.tree, ties[close - len(edges)]
    near, far = tree.state.phasors[tree.node[[tie.start, tie.end]]]
    if abs(np.angle(np.vdot(near, far), deg=True)) < _OUT_OF_PHASE_DEGREE or _transforms(tie.members):
        return (*closing, *opening)
    note = "Open first: the two sides of the tie are out of phase, so the load between is off until the tie is closed."
    return (replace(opening[0], note=note), *opening[1:], *closing)


def _offer_best(plan: LossPlan, routes: list[list[tuple[Action, ...]]]) -> bool:
    """Solve the end of each route in full, and offer the steps of the best: a harmless one, if there is one."""
    if not routes:
        return False
    ends = [plan.current.after(changes_of(action for step in route for action in step)) for route in routes]
    ranked = np.argsort([end.loss_mw() for end in ends], kind="stable")
    route = routes[next((k for k in ranked if not plan.harm(ends[k])), ranked[0])]
    stages: list[Stage] = []
    for step in route:
        stages.append((step, (stages[-1][1] if stages else plan.current).after(changes_of(step))))
    return plan.offer_stages("Move open points: {}", stages)
