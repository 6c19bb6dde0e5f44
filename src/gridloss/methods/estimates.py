"""The loss in tiers that a model lacks, from counts and typical figures, as NEC and Ergon Energy estimate it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from gridloss.arrays import FloatArray
from gridloss.errors import InputError


def textbook_load_loss_factor(load_factor: float) -> float:
    """``LLF = 0.3·LF + 0.7·LF²``, for want of a profile. Both are fractions."""
    return 0.3 * load_factor + 0.7 * load_factor**2


def _checked(name: str, values: ArrayLike, zero: bool = True) -> FloatArray:
    numbers = np.asarray(values, dtype=float)
    if (bad := ~np.isfinite(numbers) | (numbers < 0 if zero else numbers <= 0)).any():
        wanted = "zero or more" if zero else "above zero"
        raise InputError("bad-value", f"{name} is {numbers[bad].flat[0]:g}. It must be a number, {wanted}.")
    return numbers


@dataclass(frozen=True)
class Fleet:
    """Distribution transformers taken together, each loaded to the same share of its rating."""

    units: float
    installed_mva: float
    no_load_loss_mw: float
    #: With every unit at its rating.
    rated_load_loss_mw: float

    @classmethod
    def of(cls, count: ArrayLike, rating_kva: ArrayLike, no_load_loss_kw: ArrayLike, load_loss_kw: ArrayLike) -> Self:
        """From an inventory: for each type, how many there are, and the rating and losses of one."""
        units, *each = np.broadcast_arrays(
            _checked("count", count),
            _checked("rating_kva", rating_kva, zero=False),
            _checked("no_load_loss_kw", no_load_loss_kw),
            _checked("load_loss_kw", load_loss_kw),
        )
        return cls(float(units.sum()), *(float((units * values).sum()) / 1000 for values in each))

    def load_loss_mw(self, demand_mva: ArrayLike) -> FloatArray:
        """``rated load loss × (demand / installed capacity)²`` (Ergon Energy's methodology, 3.5).

        Real units are loaded unevenly, which loses more: this is the least that the fleet can lose at that demand.
        """
        demand = _checked("demand_mva", demand_mva)
        if self.installed_mva == 0:
            if demand.any():
                raise InputError("no-transformers", "There is demand, but the inventory has no transformers for it.")
            return np.zeros_like(demand)
        return self.rated_load_loss_mw * (demand / self.installed_mva) ** 2

    def loss_mw(self, demand_mva: ArrayLike) -> FloatArray:
        """Load loss and no-load loss together."""
        return self.load_loss_mw(demand_mva) + self.no_load_loss_mw

    def energy_loss_mwh(self, peak_mva: float, load_loss_factor: float, hours: float) -> float:
        """``(peak load loss × LLF + no-load loss) × hours``, LLF being the mean of (load / peak)²."""
        if not 0 <= load_loss_factor <= 1:
            raise InputError("bad-value", f"load_loss_factor is {load_loss_factor:g}. It must be from 0 to 1.")
        return float((self.load_loss_mw(peak_mva) * load_loss_factor + self.no_load_loss_mw) * _checked("hours", hours))


@dataclass(frozen=True)
class Service:
    """The assumed secondary and service of one customer. The resistance is that of one conductor."""

    phases: int
    #: Between the two conductors of a single-phase service; line to line for three phases.
    voltage_v: float
    length_m: float
    r_ohm_per_km: float

    def __post_init__(self) -> None:
        if self.phases not in (1, 3):
            raise InputError("bad-value", f"phases is {self.phases}. A service has 1 or 3.")
        for name in ("voltage_v", "length_m", "r_ohm_per_km"):
            _checked(name, getattr(self, name), zero=False)

    def loss_mw(self, customers: float, demand_mva: ArrayLike) -> FloatArray:
        """The loss in the services of ``n`` customers who share a demand equally (NEC's 2024 filing).

        With ``s = demand / n`` and ``R`` the resistance of one conductor, it is ``n·2·R·(s/V)²`` for one phase
        and ``n·3·R·(s/(√3·V))²`` for three. Unequal customers lose more than this.
        """
        demand = _checked("demand_mva", demand_mva)
        if _checked("customers", customers) == 0:
            if demand.any():
                raise InputError("no-customers", "There is demand, but the count of customers who draw it is 0.")
            return np.zeros_like(demand)
        r_ohm = self.r_ohm_per_km * self.length_m / 1000
        return (2 if self.phases == 1 else 1) * r_ohm * (demand / (self.voltage_v / 1000)) ** 2 / customers
