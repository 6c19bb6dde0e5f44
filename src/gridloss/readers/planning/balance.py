"""Whether the voltages that a case stores are a solution of it, worked out from the file's own per-unit data."""

import numpy as np

from gridloss.arrays import ComplexArray
from gridloss.network.graph import components
from gridloss.readers.planning.case import SWING_BUS, CaseBranch, PlanningCase

#: PSS/E joins the ends of a line with no resistance and at most this reactance, and stores one voltage for both.
_TIE_PU = 1e-4
#: The error that rounding leaves in a stored voltage.
_ROUNDING_PU = 1e-4
#: The state is no solution if, beyond rounding, more than this share of the load fails to balance.
_MOST_SHARE = 0.05
#: A converter's real power is taken from the stored state only where its schedule is this near.
_NEAR_SCHEDULE = 0.03


class BusBalance:
    """What fails to balance at each bus. Buses that a tie joins count as one."""

    def __init__(self, case: PlanningCase) -> None:
        self.case = case
        self._position = {number: at for at, number in enumerate(case.buses)}
        self._voltage = np.array([bus.vm_pu for bus in case.buses.values()]) * np.exp(
            1j * np.radians([bus.va_degree for bus in case.buses.values()])
        )
        branches = [branch for branch in case.branches if branch.in_service]
        self._ends = np.array([self._at([b.near for b in branches]), self._at([b.far for b in branches])])
        tie = np.array([_is_tie(branch) for branch in branches], dtype=bool)
        self._group = components(len(self._voltage), *self._ends[:, tie])
        self._count = self._group.max(initial=-1) + 1
        self._mismatch = np.zeros(self._count, dtype=complex)
        self._rounding = np.zeros(self._count)
        self._add_branches(branches, tie)
        self._add_injections()

    def _at(self, buses: list[int]) -> np.ndarray:
        return np.array([self._position[bus] for bus in buses], dtype=np.int32)

    def _add_branches(self, branches: list[CaseBranch], tie: np.ndarray) -> None:
        z = np.array([branch.z_pu for branch in branches], dtype=complex)
        y = np.divide(1, z, out=np.zeros_like(z), where=~tie & (z != 0))
        ratios = np.array([branch.ratios for branch in branches], dtype=complex).reshape(-1, 2).T
        ratios[0] *= np.exp(1j * np.radians([branch.shift_degree for branch in branches]))
        shunts = np.array([branch.shunts_pu for branch in branches], dtype=complex).reshape(-1, 2).T
        self._place_star_points(y, ratios, shunts)
        outer = self._voltage[self._ends]
        inner = outer / ratios
        current = y * (inner - inner[::-1]) + 0.5j * np.array([branch.charging_pu for branch in branches]) * inner
        drawn = inner * current.conj() + np.abs(outer) ** 2 * shunts.conj()
        np.add.at(self._mismatch, self._group[self._ends], drawn * self.case.base_mva)
        np.add.at(self._rounding, self._group[self._ends], np.abs([y, y]) * _ROUNDING_PU * self.case.base_mva)

    def _place_star_points(self, y: ComplexArray, ratios: ComplexArray, shunts: ComplexArray) -> None:
        """A star point's voltage follows from those round it. Many programs write none, or an old one."""
        near, far = self._ends
        pull, weight = np.zeros((2, len(self._voltage)), dtype=complex)
        np.add.at(pull, far, y * self._voltage[near] / ratios[0])
        np.add.at(weight, far, y + shunts[1])
        for at, bus in enumerate(self.case.buses.values()):
            if bus.star_point and weight[at] != 0:
                self._voltage[at] = pull[at] / weight[at]
                bus.vm_pu, bus.va_degree = abs(self._voltage[at]), float(np.angle(self._voltage[at], deg=True))

    def _add_injections(self) -> None:
        case = self.case
        drawn = [(each.bus, each.drawn_mva) for each in case.converters]
        drawn += [(each.bus, -each.power_mva) for each in case.machines if each.in_service]
        for shunt in (each for each in case.shunts if each.in_service):
            drawn.append((shunt.bus, shunt.admittance_mva.conjugate() * case.buses[shunt.bus].vm_pu ** 2))
        for load in (each for each in case.loads if each.in_service):
            vm_pu = case.buses[load.bus].vm_pu
            drawn.append((load.bus, load.power_mva + (load.current_mva + load.admittance_mva * vm_pu) * vm_pu))
        np.add.at(self._mismatch, self._group[self._at([bus for bus, _ in drawn])], [mva for _, mva in drawn])

    def excess_mva(self, bus: int) -> complex:
        """By how much more is drawn at a bus than reaches it; 0 if rounding explains that."""
        group = self._group[self._position[bus]]
        return complex(self._mismatch[group]) if abs(self._mismatch[group]) > self._rounding[group] else 0j

    def draw(self, bus: int, mva: complex) -> None:
        """Count a change in what is drawn at a bus."""
        self._mismatch[self._group[self._position[bus]]] += mva

    def match_converters(self) -> None:
        """Give each converter the power that the stored state has, which its schedule only comes near."""
        for converter in self.case.converters:
            excess, size = self.excess_mva(converter.bus), abs(converter.drawn_mva)
            if abs(excess.real) <= _NEAR_SCHEDULE * size and abs(excess.imag) <= size:
                converter.drawn_mva -= excess
                self.draw(converter.bus, -excess)

    @property
    def flat(self) -> bool:
        """Whether all the angles are the same."""
        live = [bus for bus in self.case.buses.values() if self.case.live(bus.number) and not bus.star_point]
        return len({bus.va_degree for bus in live}) < 2

    @property
    def solved(self) -> bool:
        """Whether the power balances, but for what a solution leaves to the machines and to the swing buses."""
        case, mismatch = self.case, self._mismatch.copy()
        holding = [each.bus for each in case.machines if each.in_service and each.set_pu is not None]
        mismatch.imag[self._group[self._at(holding)]] = 0
        mismatch[self._group[self._at([bus.number for bus in case.buses.values() if bus.kind == SWING_BUS])]] = 0
        load_mva = sum(
            abs(each.power_mva + each.current_mva + each.admittance_mva) for each in case.loads if each.in_service
        )
        given_mw = sum(abs(each.power_mva.real) for each in case.machines if each.in_service)
        beyond = np.maximum(np.abs(mismatch) - self._rounding, 0).sum()
        return not self.flat and bool(beyond <= _MOST_SHARE * max(load_mva, given_mw))


def _is_tie(branch: CaseBranch) -> bool:
    return not branch.transformer and branch.z_pu.real == 0 and abs(branch.z_pu.imag) <= _TIE_PU
