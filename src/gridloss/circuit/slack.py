"""A shared slack, as pandapower's ``distributed_slack``: who shares it, and which source stays the reference."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridloss.arrays import FloatArray
from gridloss.circuit.branches import KEYS_PER_BUS, Draft
from gridloss.circuit.injections import Injections
from gridloss.circuit.matrix import branch_links
from gridloss.circuit.placed import Placed
from gridloss.circuit.sources import Source
from gridloss.circuit.topology import Topology
from gridloss.errors import InputError
from gridloss.findings import Finding
from gridloss.network.graph import components

_SHARING = ("gen", "ext_grid", "xward")


@dataclass(frozen=True)
class Sharing:
    """The part of the network in which the slack is shared."""

    reference: Source
    others: list[Source]  # they hold their voltages as generators do, and give their scheduled power and their share
    buses: np.ndarray  # by bus: whether it is in that part

    def weights(self, draft: Draft, entries: Injections) -> tuple[FloatArray, float]:
        """The share of each injection, and that of the reference source."""
        weight = np.zeros(len(entries.row))
        for kind in _SHARING:
            # Of an extended ward, only the constant power at its bus shares.
            mine = entries.of(kind) & ~entries.follows_voltage & (np.isnan(entries.holding[:, 0]) | (kind != "xward"))
            weight[mine] = draft.tables[kind].number("slack_weight", 0.0)[entries.row[mine]] * entries.share[mine]
        weight *= self.buses[entries.bus]
        own = float(self.reference.row.number("slack_weight", 0.0)[0])
        if not 0 < (total := weight.sum() + own) < np.inf:
            raise InputError("bad-value", f"The values of slack_weight add up to {total:g}. They must be above zero.")
        return weight / total, own / total


def plan_sharing(draft: Draft, topology: Topology, placed: list[Placed], sources: list[Source]) -> Sharing | None:
    """The slack is shared in one island: that with the most weight besides its first source's."""
    island_of_node = np.append(components(len(topology.bus), *branch_links(placed).T), [-1, -1])
    island = island_of_node[topology.nodes(np.arange(len(draft.tables["bus"])) * KEYS_PER_BUS + 1)]
    references: dict[int, Source] = {}
    for source in sources:
        references.setdefault(island[source.row.bus()[0]], source)
    weight = np.zeros(island.max() + 2)
    for rows in (draft.tables[kind].in_service() for kind in _SHARING):
        leads = np.isin(rows.at, [source.row.at[0] for source in references.values() if source.row.table == rows.table])
        np.add.at(weight, island[rows.bus()], np.abs(rows.number("slack_weight", 0.0)) * ~leads)
    weight[-1] = 0  # what has no supply
    chosen = int(weight.argmax())
    if np.count_nonzero(weight) != 1:
        message = (
            f"The slack is shared only in the island that {references[chosen].row.labels()[0]} supplies. In each "
            "other island the sources take all of it."
            if weight.any()
            else "The slack is to be shared, but no generator has a slack_weight, so the source takes all of it. "
            "Give each generator that should share a slack_weight, such as its rating."
        )
        draft.findings.append(Finding("slack-not-shared", "warning", message))
    if not weight.any():
        return None
    here = [source for source in sources if island[source.row.bus()[0]] == chosen]
    for source in here:
        if not np.array_equal(source.bus_keys, source.held_keys):
            raise InputError(
                "unsupported-element",
                f"{source.row.labels()[0]} has an impedance, and such a source cannot share the slack. Make the "
                "impedance a branch, or turn distributed_slack off.",
            )
    return Sharing(here[0], here[1:], island == chosen)
