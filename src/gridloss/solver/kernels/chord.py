"""The fast path: current injection on one factorisation that many points share.

``V ← J⁻¹ (D·V − I(V))``, where ``I`` is the loads' current, ``D`` its derivative at a reference point, and
``J = Y + D``. With ``D = 0`` this is the classic fixed point; with it, each iteration shrinks the error by how
far the load is from the reference, not by the whole load. Only the last corner of ``J`` differs between lanes.
"""

from numba import uintp

from gridloss.circuit.layout import Holders, Matrix, Ports, Responders
from gridloss.circuit.pattern import Pattern
from gridloss.jit import inlined, kernel
from gridloss.solver.kernels import lu
from gridloss.solver.kernels.data import FIRST_STEP_SHARE, KernelTask, Shared, Work
from gridloss.solver.kernels.inverters import chord_inverters
from gridloss.solver.kernels.lanes import (
    Mask,
    Real,
    add_product,
    any_lane,
    block,
    conj,
    imag,
    inner,
    load_block,
    load_phasor,
    no,
    real,
    spread,
    sqrt,
    store,
    sub_product,
)
from gridloss.solver.kernels.loads import across, fetch_ahead, linearised, multipliers, port_response, scaled
from gridloss.solver.kernels.newton import add_injections, add_moving, count_iteration, iterations, set_admittances
from gridloss.solver.kernels.polar import polar_step, to_polar

#: Rounding may keep the steps above a very tight tolerance. Below this, one that has stopped shrinking will do.
_ROUNDING_PU = 1e-9
#: If each step is under this share of the one before, all that are still to come add up to under half of the last.
_FAST = 1 / 3


@kernel
def make_references(
    pattern: Pattern, matrix: Matrix, ports: Ports, holders: Holders | None, responders: Responders | None, work: Work
) -> None:
    """Linearise at each lane's solution, and leave in ``work`` what makes up a ``Shared``."""
    for k in range(len(ports.ends)):
        u, power = across(work.voltage, ports.ends, k), load_phasor(work.power, k)
        factor, slope = port_response(ports, k, inner(u, u))
        current, derivative = linearised(u, scaled(power, factor), scaled(power, slope))
        store(work.selected, k, derivative)
        store(work.selected, len(ports.ends) + k, block(real(u), imag(u), real(current), imag(current)))
    set_admittances(pattern, matrix, work)
    add_injections(ports, holders, responders, work, True)
    if holders is not None and len(holders.node):
        to_polar(pattern, matrix, work)
    lu.factor(pattern, work.factors, pattern.first, matrix.first_moving)


@kernel
def factor_corner(pattern: Pattern, matrix: Matrix, work: Work, shared: Shared, free: int) -> None:
    """Finish the factorisation in each lane, for the states that its devices are in."""
    for slot in range(matrix.first_moving, pattern.size):
        store(work.factors, slot, load_block(shared.factors, slot))
    for slot in range(pattern.size + 2 * pattern.start[matrix.first_moving], len(shared.factors)):
        store(work.factors, slot, load_block(shared.factors, slot))
    add_moving(matrix, work)
    lu.factor(pattern, work.factors, matrix.first_moving, free)


@inlined
def _inject(ports: Ports, work: Work, shared: Shared, k: int, constant: bool) -> None:
    """Add ``D·u − I(u)`` for one port to the currents."""
    a, b, earth, current = ports.ends[uintp(k), 0], ports.ends[uintp(k), 1], len(work.voltage) - 1, work.current
    u, power = load_phasor(work.voltage, a), load_phasor(work.power, k)
    if b != earth:
        u -= load_phasor(work.voltage, b)
    squared = inner(u, u)
    drawn = conj(power) if constant else scaled(power, multipliers(ports, ports.model, k, squared))
    slope, taken, reciprocal = load_block(shared.port, k), drawn * u, 1.0 / squared
    if b == earth:
        store(current, a, sub_product(add_product(load_phasor(current, a), slope, u), taken, reciprocal))
    else:
        value = sub_product(slope * u, taken, reciprocal)
        store(current, a, load_phasor(current, a) + value)
        store(current, b, load_phasor(current, b) - value)


@kernel
def _step(
    pattern: Pattern,
    ports: Ports,
    responders: Responders | None,
    work: Work,
    shared: Shared,
    corner: int,
    free: int,
) -> Real:
    """One iteration, from currents that are zero; the largest squared change in a voltage."""
    if responders is not None:
        chord_inverters(responders.inverters, work, shared.gradient)
    line = iterations(work) * len(ports.ends)
    for k in range(ports.constant):
        fetch_ahead(work, line + k)
        _inject(ports, work, shared, k, True)
    for k in range(ports.constant, len(ports.ends)):
        fetch_ahead(work, line + k)
        _inject(ports, work, shared, k, False)
    lu.forward_all(pattern, shared.factors, work.current, corner)
    lu.forward(pattern, work.factors, work.current, corner, free)
    change = lu.substitute(pattern, work.factors, work.current, work.voltage, corner, free, spread(0.0))
    return lu.substitute_all(pattern, shared.factors, work.current, work.voltage, corner, change)


@kernel
def chord(
    pattern: Pattern,
    ports: Ports,
    holders: Holders | None,
    responders: Responders | None,
    work: Work,
    shared: Shared,
    task: KernelTask,
    corner: int,
    wanted: Mask,
    enough_pu: float,
) -> tuple[Mask, Real]:
    """Iterate from the present voltages. Say which of the wanted lanes converged, and how large the last step was.

    A step of ``enough_pu`` will do in place of the tolerance, once the steps shrink fast. The error is then less.
    """
    for j in range(pattern.first, pattern.size + 1):
        store(work.current, j, spread(0j))
    last = spread(0.0)
    done = last < 0.0
    for turn in range(task.most_iterations):
        if holders is not None and len(holders.node):
            change = polar_step(pattern, ports, holders, work, shared, corner, task.first_held)
        else:
            change = _step(pattern, ports, responders, work, shared, corner, task.first_held)
        count_iteration(work)
        tolerance = task.tolerance * (1.0 if turn else FIRST_STEP_SHARE)
        done = (change <= tolerance**2) | ((change <= _ROUNDING_PU**2) & (done | ((change > last) & (last > 0.0))))
        done = done | ((change <= enough_pu**2) & (change < last * _FAST**2))
        last = change
        if not any_lane(wanted & no(done) & (change < 1e4)):
            break
    return wanted & done, sqrt(last)
