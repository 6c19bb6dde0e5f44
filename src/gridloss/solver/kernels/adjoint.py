"""The exact marginal loss factor of every site at once, from one adjoint solve.

With each source's bus held, supply is ``Σ Re(conj(V)·I)`` over those buses. If ``λ = V`` there and ``Jᵀλ = 0``
elsewhere, then a little more current ``ΔI`` drawn anywhere raises the supply by ``Re(conj(λ)·ΔI)``.
"""

from numba import uintp

from gridloss.arrays import FloatArray
from gridloss.circuit.layout import RATING, Holders, Inverters, Matrix, Ports, Responders
from gridloss.circuit.pattern import Pattern
from gridloss.jit import inlined, kernel
from gridloss.solver.kernels import lu
from gridloss.solver.kernels.data import PORT, SITE, Demand, Sites, Work
from gridloss.solver.kernels.inverters import drawn, sense
from gridloss.solver.kernels.lanes import (
    Phasor,
    Real,
    block,
    imag,
    inner,
    load_block,
    load_phasor,
    phasor,
    real,
    spread,
    store,
    where,
)
from gridloss.solver.kernels.loads import OWN_COLUMN, across, port_response, scaled, term_power
from gridloss.solver.kernels.newton import add_injections, add_moving, set_admittances
from gridloss.solver.kernels.slack import refer_to_shares

#: A block of ``work.site`` has first the power that the site draws. Its second column is what a small rise does to
#: the supply and to that power.
_POWER = 0
#: The share of its rating over which an inverter's reactive power is differenced.
_NUDGE = 1e-7


@inlined
def _add(site: FloatArray, k: int, power: Real, supply: Real, draw: Real) -> None:
    store(site, k, load_block(site, k) + block(power, supply, 0.0, draw))


@inlined
def _rise(demand: Demand, ports: Ports, work: Work, k: int) -> tuple[Real, Real, Phasor]:
    """A term's power, and its power and current for a rise at its own power factor (unity, if it is idle)."""
    port = demand.term[k, PORT]
    u, power = across(work.voltage, ports.ends, port), term_power(demand, work.column, k)
    squared, factor = inner(u, u), phasor(1.0, 1.0)
    if port >= ports.constant:
        factor = port_response(ports, port, squared)[0]
    rise = scaled(where(real(power) == 0.0, phasor(demand.base[k, 2], 0.0), power), factor)
    return real(power) * real(factor), real(rise), rise * u * (1.0 / squared)


@kernel
def _add_inverter(inverters: Inverters, ports: Ports, work: Work, site: int, i: int, for_mlf: bool) -> None:
    """An inverter's rise is in the power available to it. Its curves then answer the change in its voltage."""
    legs, z, node = inverters.legs, work.selected, inverters.node[i]
    asked, rise, change = load_phasor(work.power, inverters.first_input + 2 * i), spread(0j), spread(0j)
    if for_mlf:
        v, nudge = sense(inverters, work, i), _NUDGE * inverters.setting[i, RATING]
        nudged = phasor(1.0, where(real(asked) == 0.0, 0.0, imag(asked) / real(asked))) * -nudge
        rise = drawn(inverters, work, i, v, nudged) - drawn(inverters, work, i, v, spread(0j))
        change = load_block(z, node) * rise
        _add(work.site, site, 0.0, 0.0 - inner(load_phasor(work.current, node), rise), 0.0)
    for k in range(legs.first[i], legs.first[i + 1]):
        u, power = across(work.voltage, legs.ends, k), real(load_phasor(work.power, inverters.port[k]))
        factor, slope = port_response(ports, inverters.port[k], inner(u, u))
        draw = real(change) * real(factor) * legs.weight[k]
        if for_mlf:
            moved = (load_block(z, legs.slots[k, OWN_COLUMN]) - load_block(z, legs.slots[k, OWN_COLUMN + 1])) * rise
            draw += power * real(slope) * inner(u, moved) / inner(u, u)
        _add(work.site, site, power * real(factor), 0.0, draw)


@kernel
def measure_sites(
    pattern: Pattern,
    matrix: Matrix,
    ports: Ports,
    holders: Holders | None,
    responders: Responders | None,
    demand: Demand,
    sites: Sites,
    work: Work,
    count: int,
) -> int:
    """Write each site's power and marginal loss factor, as far as they are wanted, for the first ``count`` lanes."""
    free, a, site = matrix.first_source, work.factors, work.site
    if len(sites.mlf):
        set_admittances(pattern, matrix, work)
        add_moving(matrix, work)
        add_injections(ports, holders, responders, work, False)
        lu.factor(pattern, a, pattern.first, free)
        for j in range(free, pattern.size + 1):
            store(work.current, j, load_phasor(work.voltage, j))
        lu.adjoint(pattern, a, work.current, free)
        if responders is not None and len(responders.slack.port):
            refer_to_shares(ports, responders.slack, work)
            lu.adjoint(pattern, a, work.current, free)
    for k in range(len(site)):
        store(site, k, block(0.0, 0.0, 0.0, 0.0))
    for k in sites.term:
        power, draw, current = _rise(demand, ports, work, k)
        supply = inner(across(work.current, ports.ends, demand.term[k, PORT]), current)
        _add(site, demand.term[k, SITE], power, supply, draw)

    # A site that follows the voltage gives back some of its rise, as the rise pulls its own voltage down.
    if len(work.selected):
        lu.selected_inverse(pattern, a, work.selected, free)
    if responders is not None:
        for row in range(len(sites.inverter)):
            k, i = sites.inverter[row, 0], sites.inverter[row, 1]
            _add_inverter(responders.inverters, ports, work, k, i, len(sites.mlf) > 0)
    for row in range(len(sites.pair)):
        pair, z = sites.pair, work.selected
        impedance = load_block(z, pair[row, 2]) - load_block(z, pair[row, 3])
        impedance += load_block(z, pair[row, 5]) - load_block(z, pair[row, 4])
        fall = impedance * _rise(demand, ports, work, pair[row, 0])[2]
        k = pair[row, 1]
        u = across(work.voltage, ports.ends, demand.term[k, PORT])
        slope = real(term_power(demand, work.column, k)) * real(
            port_response(ports, demand.term[k, PORT], inner(u, u))[1]
        )
        _add(site, demand.term[k, SITE], 0.0, 0.0, slope * inner(u, fall) * (-1.0 / inner(u, u)))

    if len(sites.power):
        for k in range(len(site)):
            for lane in range(count):
                sites.power[uintp(work.points[lane]), k] = site[k, _POWER, lane] * sites.sign[k]
    if len(sites.mlf):
        for k in range(len(site)):
            change = load_block(site, k) * 1j  # its second column
            store(site, k, block(real(change) / imag(change), 0.0, 0.0, 0.0))
            for lane in range(count):
                sites.mlf[uintp(work.points[lane]), k] = site[k, 0, lane]
    return count
