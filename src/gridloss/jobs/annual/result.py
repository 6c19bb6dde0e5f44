"""The result of a year."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridloss.arrays import BoolArray, FloatArray
from gridloss.findings import Finding
from gridloss.jobs.annual.basis import YearBasis
from gridloss.jobs.calling import JobResult
from gridloss.loading.ranges import LossRange
from gridloss.methods.estimates import textbook_load_loss_factor
from gridloss.profiles import Profile
from gridloss.runner.substations import SubstationLosses
from gridloss.runner.totals import ratio

if TYPE_CHECKING:
    from gridloss.solver.losses import Share


@dataclass(frozen=True, eq=False, repr=False)
class AnnualLosses(JobResult):
    """The losses of one network, or of several at coincident time, over all the intervals of ``clock``.

    Energies are sums over each network's solved intervals, so they are too low unless the result is ``complete``.
    Series are in MW, and NaN where any network has no solution. ``input + generation = delivered + loss``.
    The *peak* is the interval in which customers take most, and load factors are those of the delivered load.
    """

    clock: Profile
    converged: BoolArray
    total: Share
    #: The series of each tier that some network has.
    tier_series: dict[str, Share]
    #: One row each, with energies in MWh. Elements are in order of loss, the greatest first.
    networks: pd.DataFrame
    tiers: pd.DataFrame
    feeders: pd.DataFrame
    months: pd.DataFrame
    elements: pd.DataFrame
    #: What follows each profile, and how.
    profiles: pd.DataFrame
    failed_networks: tuple[str, ...]
    #: How many networks were taken from the cache.
    cached_networks: int
    #: The price in each interval, if one was given.
    price_per_mwh: FloatArray | None
    currency: str
    findings: tuple[Finding, ...]
    #: By network. They are kept only for a filing from this year.
    substations: dict[str, tuple[SubstationLosses, ...]] = field(default_factory=dict)
    #: Empty unless the networks are grouped by area, zone or owner.
    regions: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: What the year rests on: each load's rung of evidence, and the range on the loss.
    basis: YearBasis = field(default_factory=YearBasis)

    @property
    def loss_range(self) -> LossRange:
        """From what was assumed. Its ``multipliers(tiers)`` put a range on any factor that is made of those tiers."""
        return self.basis.loss_range

    @property
    def intervals(self) -> int:
        return len(self.clock)

    @property
    def failed_intervals(self) -> int:
        """The intervals in which some network has no solution."""
        return int(np.count_nonzero(~self.converged))

    @property
    def complete(self) -> bool:
        """Whether every interval of every network was solved."""
        return not self.failed_intervals and not self.failed_networks

    @property
    def input_mw(self) -> FloatArray:
        return self.total.input_mw

    @property
    def generation_mw(self) -> FloatArray:
        return self.total.generation_mw

    @property
    def delivered_mw(self) -> FloatArray:
        return self.total.delivered_mw

    @property
    def loss_mw(self) -> FloatArray:
        return self.total.loss_mw

    @property
    def input_mwh(self) -> float:
        """From the sources, less what was sent back to them."""
        return float(self.networks["input_mwh"].sum())

    @property
    def export_mwh(self) -> float:
        """What the networks together sent back, in the intervals of reverse flow."""
        return float(np.nansum(np.maximum(-self.input_mw, 0))) * self.clock.interval_hours

    @property
    def generation_mwh(self) -> float:
        return float(self.networks["generation_mwh"].sum())

    @property
    def delivered_mwh(self) -> float:
        return float(self.networks["delivered_mwh"].sum())

    @property
    def loss_mwh(self) -> float:
        return float(self.networks["loss_mwh"].sum())

    @property
    def entering_mwh(self) -> float:
        """All that came from the sources or from generators. What went back to the sources is not taken off."""
        return float(self.months["entering_mwh"].sum())

    @property
    def loss_fraction(self) -> float:
        """``loss / entering``."""
        return float(ratio(self.loss_mwh, self.entering_mwh))

    @property
    def cost(self) -> float | None:
        """``Σ loss × price`` over the intervals, if a price was given."""
        return None if self.price_per_mwh is None else float(self.networks["cost"].sum())

    @cached_property
    def peak_index(self) -> int:
        """The interval of the peak. If none was solved it is the first, where every series is NaN."""
        return peak_of(self.delivered_mw)

    @property
    def peak_mw(self) -> float:
        return float(self.delivered_mw[self.peak_index])

    @property
    def loss_at_peak_mw(self) -> float:
        return float(self.loss_mw[self.peak_index])

    @cached_property
    def _load(self) -> Profile | None:
        return replace(self.clock, values=self.delivered_mw[self.converged, None]) if self.converged.any() else None

    @property
    def load_factor(self) -> float:
        """``mean(load) / peak``."""
        return math.nan if self._load is None else self._load.load_factor

    @property
    def load_loss_factor(self) -> float:
        """``mean(load²) / peak²``."""
        return math.nan if self._load is None else self._load.load_loss_factor

    @cached_property
    def shortcuts(self) -> pd.DataFrame:
        """The loss by solving every interval, and what two shortcuts from the peak alone would have given.

        Both are ``(load loss at peak × LLF + no-load loss at peak) × hours``. *Peak squared* scales the peak by the
        square of each interval's load, so its LLF is the true load loss factor. *Load loss factor* has no profile, and
        takes ``LLF = 0.3·LF + 0.7·LF²``. The first row's LLF is the one that would have been right.
        """
        hours = np.count_nonzero(self.converged) * self.clock.interval_hours
        load_mw, no_load_mw = self.total.load_loss_mw[self.peak_index], self.total.no_load_loss_mw[self.peak_index]
        true_mwh = np.nansum(self.loss_mw) * self.clock.interval_hours
        textbook = textbook_load_loss_factor(self.load_factor)
        factors = np.array([self.load_loss_factor, textbook])
        loss_mwh = np.array([true_mwh, *(load_mw * factors + no_load_mw) * hours])
        right = (true_mwh / hours - no_load_mw) / load_mw if load_mw > 0 else math.nan
        return pd.DataFrame(
            {
                "method": ["every_interval", "peak_squared", "load_loss_factor"],
                "load_loss_factor": [right, *factors],
                "loss_mwh": loss_mwh,
                "error_fraction": loss_mwh / true_mwh - 1 if true_mwh > 0 else math.nan,
            }
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each interval, by its beginning on the wall clock: the totals, and each tier's loss."""
        columns = {name: getattr(self, name) for name in ("input_mw", "generation_mw", "delivered_mw", "loss_mw")}
        columns |= {f"{tier}_loss_mw": share.loss_mw for tier, share in self.tier_series.items()}
        if self.price_per_mwh is not None:
            columns["price_per_mwh"] = self.price_per_mwh
        return pd.DataFrame({"converged": self.converged} | columns, index=self.clock.local_starts.rename("start"))


def peak_of(series: FloatArray) -> int:
    """Where a series is greatest, whatever is NaN in it."""
    return int(np.nan_to_num(series, nan=-np.inf).argmax())
