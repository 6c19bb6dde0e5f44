"""The loss that a zone's factors recover in the modelled sectors, beside the loss that the power flows give."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from gridloss.findings import Finding
from gridloss.jobs.ergon.results import SectorRecovery, SupplyPoint, Zone
from gridloss.methods.estimates import textbook_load_loss_factor

#: A gap is a warning if it is over these shares of both the solved loss and the purchases.
_OF_LOSS, _OF_PURCHASES = 0.1, 0.0005
CAUSES = {
    "peak_factor_mwh": "a factor from the peak on a year's energy",
    "unseen_mwh": "no-load loss that √MLF does not see",
    "purchases_mwh": "purchases unlike the model's energy",
}


def with_recovery(
    zone: Zone, points: Sequence[SupplyPoint], shares: Mapping[str, float], hours: float, given_factor: float | None
) -> Zone:
    """Without profiles, the year's loss is the peak's through a load loss factor: the zone's own, if it gives one."""
    if not points:
        return zone
    factor, carried_mwh = math.nan, sum(point.energy_mwh for point in points)
    if math.isnan(carried_mwh):
        peak_mw = sum(point.peak_mw for point in points)
        load_factor = min(max(zone.purchases_mwh / (peak_mw * hours), 0), 1) if peak_mw > 0 else 1.0
        factor = given_factor or textbook_load_loss_factor(load_factor)
        carried_mwh = min(zone.purchases_mwh, peak_mw * hours)
    rows = []
    for level in (each for each in zone.levels if zone.loss_from[each.level] in ("marginal", "annual", "given")):
        loss_mw = math.fsum(point.mean_loss_mw[level.level] for point in points)
        idle_mw = math.fsum(point.mean_no_load_loss_mw[level.level] for point in points)
        solved_mwh = math.fsum(point.annual_loss_mwh[level.level] for point in points)
        if math.isnan(solved_mwh):
            solved_mwh, idle_mwh = ((loss_mw - idle_mw) * factor + idle_mw) * hours, idle_mw * hours
        else:
            idle_mwh = solved_mwh * idle_mw / loss_mw if loss_mw else 0.0
        if loss_mw or zone.loss_from[level.level] != "given":
            share = shares.get(level.level, math.nan)
            beyond_mwh = 0.0 if math.isnan(share) else share * (zone.purchases_mwh - carried_mwh)
            rows.append(SectorRecovery(level.level, level.sector_loss_mwh, solved_mwh, idle_mwh, share, beyond_mwh))
    return replace(zone, recovery=tuple(rows), load_loss_factor=factor)


def gap_parts(rows: Sequence[SectorRecovery]) -> dict[str, float]:
    """By the keys of ``CAUSES``, the parts of recovered less solved loss, where √MLF gave the first."""
    gap = math.fsum(row.recovered_mwh - row.solved_mwh for row in rows)
    idle, beyond = math.fsum(row.no_load_mwh for row in rows), math.fsum(row.unmodelled_mwh for row in rows)
    return dict(zip(CAUSES, (gap + idle - beyond, -idle, beyond), strict=True))


def recovery_findings(zone: Zone, others: Sequence[Finding]) -> list[Finding]:
    """``others`` with a finding on the gap. A negative residual that the gap explains is not laid on the books."""
    rows = [row for row in zone.recovery if zone.loss_from[row.level] == "marginal"]
    recovered, solved = math.fsum(row.recovered_mwh for row in rows), math.fsum(row.solved_mwh for row in rows)
    if not rows or not solved:
        return list(others)
    by_year, gap, line = math.isnan(zone.load_loss_factor), recovered - solved, zone.levels[-1]
    source = "the year's power flows give" if by_year else "the peak's power flow gives, over a year,"
    causes = "; ".join(f"{mwh:+,.0f} from {CAUSES[key]}" for key, mwh in gap_parts(rows).items() if abs(mwh) >= 0.5)
    said = (
        f"In {', '.join(row.level for row in rows)} the factors recover {recovered:,.0f} MWh, where {source} "
        f"{solved:,.0f} MWh.{f' The gap is {causes}.' * bool(causes)}"
    )
    remedy = f'{"Set" if by_year else "Give profiles, and set"} sector_losses = "annual" to recover the solved loss.'
    large = abs(gap) > max(_OF_LOSS * abs(solved), _OF_PURCHASES * abs(zone.purchases_mwh))
    message = f"{zone.name}: {said} It comes out of the LV line residual. {remedy}"
    findings = [Finding("recovered-unlike-solved", "warning" if large else "info", message, (zone.name,))]
    residual = line.sector_loss_mwh - line.site_loss_mwh
    for each in others:
        if each.code == "negative-residual" and residual + gap >= 0:
            message = (
                f"{zone.name}: the LV line residual is {residual:,.0f} MWh, so the LV line factor is wrong. {said} "
                f"With the solved loss the residual is {residual + gap:+,.0f} MWh. {remedy}"
            )
            each = replace(each, message=message)
        findings.append(each)
    return findings
