"""Marginal loss factors at one operating point: exact, and by a small step."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridloss.arrays import FloatArray, IntArray
from gridloss.circuit import Circuit
from gridloss.errors import InputError, examples
from gridloss.findings import Finding, Severity, collect
from gridloss.solver.batch import as_circuit, solve_points
from gridloss.solver.grouped_steps import grouped_steps, may_be_grouped
from gridloss.solver.kernels.data import GROUP, PORT
from gridloss.solver.losses import Losses
from gridloss.solver.points import Points, Shapes, read_points
from gridloss.solver.reactive import with_limits
from gridloss.solver.sites import SiteChoice, SiteList, choose_sites
from gridloss.solver.state import State, state_at

if TYPE_CHECKING:
    from pandapower import pandapowerNet

#: The step for a site that draws or gives nothing.
_IDLE_STEP_MW = 1e-3
#: A step of 1% in one house changes the voltages by little more than the usual tolerance.
_STEP_TOLERANCE_PU = 1e-11
_GROUP_TOLERANCE_PU = 1e-9
_STEP_AGREES = 0.02
_SITES_AT_ONCE = 1023
#: Steps taken in groups stand if a sample of them is this near its true steps, or if there are very many.
_SAMPLE, _GROUPS_AGREE, _MOST_SOLVED_AGAIN = 100, 5e-7, 10_000


@dataclass(frozen=True, eq=False)
class MarginalLossFactors:
    """``sites`` has a row for each load and generator; ``losses`` is the point at which they hold."""

    sites: pd.DataFrame
    losses: Losses
    findings: tuple[Finding, ...]

    def _repr_html_(self) -> str:
        return self.sites.to_html(max_rows=30)


def marginal_loss_factors(
    net: pandapowerNet | Circuit,
    scale: float = 1.0,
    *,
    shapes: Shapes | None = None,
    controls: str | None = None,
    q_limits: bool | None = None,
    distributed_slack: bool | None = None,
    generation_follows_load: bool = False,
    step: float = 0.01,
    sites: SiteChoice | None = None,
) -> MarginalLossFactors:
    """The marginal loss factor of every load and generator, or of the chosen ``sites``.

    ``MLF = Δ supply / Δ site load``, or ``−Δ supply / Δ output`` for a generator, as the site rises at constant
    power factor. Each source's bus is an infinite bus, and taps and capacitors stay where they settled. The site's
    change is what its meter would show, which matters for a load that follows the voltage. Where the slack
    is shared, the supply is that of all who share it, and a site's own share is no part of its change.

    In the result, ``mlf`` is the exact derivative, and ``mlf_increment`` comes from raising the site by the
    fraction ``step``, with ``base_supply_mw``, ``stepped_supply_mw`` and ``step_mw`` as its working.
    Among thousands of sites that are not chosen by name, the small ones' step is of second order.
    ``dlf = √mlf``. Raises ``NoSolutionError`` if the point itself has no solution.
    """
    if not 0 < step <= 1:
        raise InputError("bad-argument", f"step is {step:g}. It must be a fraction above 0, such as 0.01 for 1%.")
    circuit = as_circuit(net, controls, distributed_slack)
    points = with_limits(circuit, read_points(circuit, scale, {}, shapes, generation_follows_load), q_limits)
    chosen = choose_sites(circuit, sites)
    state = state_at(circuit, points, q_limits, chosen)
    base = state.losses
    (supply_mw, site_mw), noted = _steps(state, points, chosen, step, may_group=sites is None)
    table = base.sites.assign(
        p_mw=base.site_p_mw[0] + 0.0,
        mlf=base.mlf[0],
        mlf_increment=supply_mw / (site_mw * chosen.sign),
        dlf=np.sqrt(np.where(base.mlf[0] > 0, base.mlf[0], np.nan)),
        base_supply_mw=base.input_mw[0],
        stepped_supply_mw=base.input_mw[0] + supply_mw,
        step_mw=site_mw,
    )
    return MarginalLossFactors(table, base, collect(base.findings, _findings(circuit, table), noted))


def _steps(
    state: State, points: Points, sites: SiteList, step: float, may_group: bool
) -> tuple[FloatArray, list[Finding]]:
    """As :func:`_stepped`, for any number of sites. Steps that are taken in groups are checked on a sample."""
    grouped = may_be_grouped(sites, points, state.losses.site_p_mw[0], step) & may_group
    changes, findings = np.zeros((2, len(sites))), []

    def solve_again(which: IntArray) -> None:
        for batch in np.array_split(which, len(which) // _SITES_AT_ONCE + 1) if len(which) else ():
            changes[:, batch] = _stepped(state, points, sites.take(batch), step)

    solve_again(np.flatnonzero(~grouped))
    if len(small := np.flatnonzero(grouped)):
        changes[:, small] = grouped_steps(sites.take(small), points, step, state.held(None, _GROUP_TOLERANCE_PU))
        # Sites disturb each other most where their MLFs are furthest from 1, so the sample leans that way.
        ranked = small[np.argsort(-np.abs(state.losses.mlf[0, small] - 1), kind="stable")]
        sample = ranked[np.unique(np.geomspace(1, len(small), _SAMPLE).astype(int) - 1)]
        estimate = changes[0, sample] / changes[1, sample]
        solve_again(sample)
        error = np.abs(changes[0, sample] / changes[1, sample] - estimate).max()
        if not error <= _GROUPS_AGREE and len(small) <= _MOST_SOLVED_AGAIN:
            solve_again(small)
        else:
            message = (
                f"The step of {len(small):,} small sites is worked out to second order. On {len(sample)} of them, that "
                f"is within {error:.0e} of a second solve. The largest sites are each solved again."
            )
            findings.append(Finding("mlf-step-second-order", "info", message))
    return changes, findings


def _stepped(state: State, points: Points, sites: SiteList, step: float) -> FloatArray:
    """The changes in supply and in the site's own power as each site in turn is raised: (2, sites)."""
    # The last point raises nothing. Solved in the same way as the others, it shares their rounding.
    losses, site_mw = solve_raised(state, points, sites, np.eye(len(sites) + 1, len(sites)), step, _IDLE_STEP_MW)
    return np.array([losses.balancing_mw[:-1] - losses.balancing_mw[-1], site_mw.diagonal() - site_mw[-1]])


def solve_raised(
    state: State,
    points: Points,
    sites: SiteList,
    which: FloatArray,
    step: float,
    idle_mw: float = 0.0,
    period: IntArray | None = None,
) -> tuple[Losses, FloatArray]:
    """Solve the one point of ``state`` again for each row of ``which``, with the sites that have a 1 there raised.

    Each rises by the fraction ``step``, or by ``idle_mw`` if it has no power. ``points`` must have their reactive
    limits. Also gives the sites' powers, (rows, sites), without what they give as a share of the slack.
    """
    demand, site = points.demand, sites.of_terms(points)
    mine = np.flatnonzero(site >= 0)
    term, base = demand.term[mine], demand.base[mine]
    power = points.first_powers(mine)
    idle = np.bincount(site[mine], power[:, 0] != 0)[site[mine]] == 0
    from_idle = np.outer(base[:, 2] * sites.sign[site[mine]], [idle_mw, 0])
    extra = np.column_stack([np.where(idle[:, None], from_idle, power * step), base[:, 2]])
    port = term[:, PORT] + (term[:, PORT] >= len(sites.circuit.ports.ends))  # an inverter has an input for its rise
    raised = np.column_stack([port, site[mine], site[mine], 0 * mine, term[:, GROUP:]])
    stepped = points.with_terms(which, points.entry[mine], raised, extra)
    losses, _ = solve_points(sites.circuit, stepped, state.held(None, _STEP_TOLERANCE_PU), sites, period, mlf=False)
    return losses, losses.site_p_mw - np.outer(losses.shared_slack_mw, sites.slack_share)


def _findings(circuit: Circuit, table: pd.DataFrame) -> list[Finding]:
    notes: list[tuple[str, Severity, pd.Series, str]] = [
        (
            "idle-site",
            "info",
            table["p_mw"] == 0,
            f"no power at this point, so the step is {_IDLE_STEP_MW * 1000:g} kW at unity power factor.",
        ),
        (
            "no-solution",
            "error",
            table["mlf_increment"].isna(),
            "the step has no solution: the network is at its limit.",
        ),
        (
            "mlf-not-positive",
            "warning",
            table["mlf"] <= 0,
            "the MLF is not positive, so it has no square root and there is no DLF.",
        ),
        (
            "mlf-step-differs",
            "warning",
            (table["mlf_increment"] - table["mlf"]).abs() > _STEP_AGREES,
            f"the step's MLF is more than {_STEP_AGREES} from the exact one. The step takes some load or generator "
            "across a limit, or the network is near collapse. Prefer the exact MLF.",
        ),
    ]
    findings = [
        Finding(code, severity, f"{examples(table['name'][which])}: {message}", tuple(table["name"][which]))
        for code, severity, which, message in notes
        if which.any()
    ]
    if circuit.injections.follows_voltage.any():
        message = (
            "Some loads follow the voltage. As one site rises they take less, which lowers the change in supply "
            "and so the MLF. For factors that show loss alone, model the loads as constant power."
        )
        findings.append(Finding("mlf-includes-load-response", "info", message))
    return findings
