"""Which meters and bills belong to which loads of one network."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from gridloss.arrays import FloatArray, IntArray
from gridloss.errors import InputError
from gridloss.loading.bills import BilledAccount
from gridloss.loading.customer_data import CustomerData, Matches, MeterRule
from gridloss.loading.customers import Customers
from gridloss.loading.meter_map import MeterPlace
from gridloss.loading.rules import ProfileRule, folded
from gridloss.network.graph import components
from gridloss.tiers import DISTRIBUTION_TRANSFORMER

if TYPE_CHECKING:
    from pandapower import pandapowerNet


@dataclass(frozen=True, eq=False)
class OwnMeter:
    """A meter on the study's clock. Its series have NaN where it does not read."""

    label: str
    mw: Callable[[], FloatArray]
    mvar: Callable[[], FloatArray] | None = None
    in_service: float = 1.0
    filled_mwh: float = 0.0
    #: It is a profile for one load.
    is_rule: bool = False

    @classmethod
    def of(cls, rule: MeterRule, meter: int) -> OwnMeter:
        meters = rule.meters

        def read(number: int) -> FloatArray:
            return rule.on_clock(meters.store[number])

        real, reactive = meters.series[meter]
        mvar = partial(read, reactive) if reactive >= 0 else None
        return cls(meters.label(meter), partial(read, real), mvar, meters.in_service[meter], meters.filled_mwh[meter])


@dataclass(eq=False)
class LoadGroup:
    """Loads that share one series, in proportion to their power in the model: a load's phases, or a transformer's."""

    members: IntArray
    meters: list[OwnMeter] = field(default_factory=list)
    accounts: list[BilledAccount] = field(default_factory=list)
    #: Its customers who have no interval data, by name.
    unread: list[str] = field(default_factory=list)
    #: The model gives it no reactive power, but its meters do.
    unity: bool = False

    def mw(self) -> FloatArray:
        """The sum of its meters; NaN where none reads. One that has stopped, or is yet to start, counts as zero."""
        total = self.meters[0].mw()
        for mw in (meter.mw() for meter in self.meters[1:]):
            total = np.where(np.isnan(total), mw, total + np.nan_to_num(mw))
        return total


class _Locator:
    """From a name in the user's files to the places of the customers that it means."""

    def __init__(self, net: pandapowerNet, customers: Customers, network: str) -> None:
        self.net, self.customers, self.network = net, customers, folded(network)

    def __call__(self, place: MeterPlace) -> list[int]:
        if place.network and folded(place.network) != self.network:
            return []
        name = folded(place.name)
        loads = self.customers.named("load", name)
        return loads if loads and not place.is_transformer else self._below.get(name) or loads

    @cached_property
    def _below(self) -> dict[str, list[int]]:
        """The loads under each distribution transformer. The units of a bank have the same."""
        from gridloss.network.survey import Survey

        survey, found = Survey(self.net), defaultdict[str, list[int]](list)
        units = [survey.live(table) for table in ("trafo", "trafo3w")]
        units = [each.take(survey.in_tier(each, DISTRIBUTION_TRANSFORMER)) for each in units]
        far = np.concatenate([survey.far_bus(each) for each in units])
        loads = np.flatnonzero(self.customers.kind == "load")
        above = survey.head_above(np.unique(far))[survey.tables["load"].take(self.customers.row[loads]).bus()]
        by_bus = defaultdict(list)
        for load, bus in zip(loads.tolist(), above.tolist(), strict=True):
            by_bus[bus].append(load)
        for name, bus in zip(np.concatenate([each.text("name") for each in units]), far.tolist(), strict=True):
            found[folded(name)] += [load for load in by_bus[bus] if name and load not in found[folded(name)]]
        return found


def find_groups(
    data: CustomerData,
    net: pandapowerNet,
    customers: Customers,
    network: str,
    rules: Sequence[ProfileRule],
    fitted: bool,
) -> tuple[list[LoadGroup], Matches]:
    """A group for each load that has meters or bills. Where some name a load and some its transformer, they join.

    Where all loads are ``fitted``, a profile that gives one load's power counts as its meter.
    """
    locate = _Locator(net, customers, network)
    sites = sorted((rule for rule in rules if "load" in rule.names), key=lambda rule: rule.rank)
    named = {load: rule for rule in sites for load in np.flatnonzero(customers.picked(rule)).tolist()}
    meters: list[tuple[list[int], OwnMeter]] = []
    tags: dict[str, int] = {}
    sources: dict[tuple[str, int], MeterRule] = {}
    for rule in data.meters:
        for meter, members in _meters_here(rule, data, locate):
            rival = next((named[load] for load in members if load in named), None)
            twin = sources.setdefault((folded(rule.meters.label(meter)), members[0]), rule)
            if (rival and len(rival.names) == len(rule.names) + 1) or twin is not rule:
                raise InputError(
                    "profile-conflict",
                    f"{(rival or twin).source} and {rule.source} are both for the load of the meter "
                    f"{rule.meters.label(meter)}. Leave one out. To join files in time, list them in one profile.",
                )
            overruled = rival is not None and len(rival.names) > len(rule.names)
            tags[rule.tag(meter)] = 0 if overruled else len(members)
            meters += [] if overruled else [(members, OwnMeter.of(rule, meter))]
    metered = {load for members, _ in meters for load in members}
    followers: dict[ProfileRule, list[int]] = defaultdict(list)
    for load, site in named.items():
        followers[site] += [load] if fitted and site.is_absolute and load not in metered else []
    meters += [(its, OwnMeter(site.source, site.values, is_rule=True)) for site, its in followers.items() if its]
    bills = [(members, each) for each in (data.bills.accounts if data.bills else ()) if (members := locate(each.place))]
    known = (names for rule in data.meters for names in (*rule.meters.names, *rule.meters.at_other_times))
    read = {folded(name) for names in known for name in names}
    listed = [pair for key, pair in data.meter_map.places.items() if key not in read] if meters else []
    unread = [(members, name) for name, place in listed if (members := locate(place))]
    group_of = _joined(len(customers), [members for members, _ in (*meters, *bills)])
    metered |= {load for members in followers.values() for load in members}
    for members, own in meters:
        group_of[members[0]].meters.append(own)
    for members, account in bills:
        group_of[members[0]].accounts.append(account)
    for members, name in unread:
        if members[0] in group_of:
            group_of[members[0]].unread.append(name)
    groups = list({id(group): group for _, group in sorted(group_of.items())}.values())
    for group in (group for group in groups if group.meters and not group.unread):
        group.unread = list(dict.fromkeys(customers.name[load] for load in group.members if load not in metered))
    return groups, Matches(network, tags, tuple(account.tag for _, account in bills))


def _meters_here(rule: MeterRule, data: CustomerData, locate: _Locator) -> list[tuple[int, list[int]]]:
    """Each meter that has loads here, with those loads. Of several columns of names, that which finds most counts."""
    allowed = np.full(len(locate.customers), folded(rule.names.get("network", locate.network)) == locate.network)
    for scope in rule.names.keys() - {"network"}:
        allowed &= np.isin(np.arange(len(allowed)), locate.customers.named(scope, folded(rule.names[scope])))
    columns = [
        [
            (meter, members)
            for meter, names in enumerate(rule.meters.names)
            if (members := [n for n in locate(data.meter_map.place(names[min(column, len(names) - 1)])) if allowed[n]])
        ]
        for column in range(max(map(len, rule.meters.names)))
    ]
    return max(columns, key=lambda found: (len(found), len({members[0] for _, members in found})))


def _joined(count: int, claims: list[list[int]]) -> dict[int, LoadGroup]:
    """The group of each customer that is claimed. Claims that overlap make one group."""
    ends = np.array([(members[0], load) for members in claims for load in members], dtype=np.int64).reshape(-1, 2)
    part = components(count, *ends.T)
    together = defaultdict(list)
    for load in np.unique(ends).tolist():
        together[part[load]].append(load)
    groups = [LoadGroup(np.array(members)) for members in together.values()]
    return {load: group for group in groups for load in group.members.tolist()}
