"""The *rough* iteration: the chord's first turns, in single precision, where each takes about a quarter less time.

They only find a start: the iterations that end in the result, and the test that ends them, are in double precision.
The unknown is the voltage's shift from the reference, which is small, so that seven digits come near the tolerance.
The last corner, where a tap's step is a current of thousands, stays in double precision.
"""

from numba import uintp

from gridloss.circuit.layout import Ports
from gridloss.circuit.pattern import Pattern
from gridloss.jit import inlined, kernel
from gridloss.solver.kernels import lu
from gridloss.solver.kernels.data import FIRST_STEP_SHARE, KernelTask, Rough, Singles, Work
from gridloss.solver.kernels.lanes import (
    Mask,
    Real,
    add_product,
    any_lane,
    conj,
    double,
    inner,
    load_block,
    load_phasor,
    single,
    spread,
    store,
    sub_product,
    transposed,
)
from gridloss.solver.kernels.loads import across, fetch_ahead, multipliers, scaled
from gridloss.solver.kernels.newton import count_iteration, iterations

#: A step is taken to be this share of the last, until two have been seen.
_USUAL_SHRINKING = 1 / 30


@kernel
def refer(pattern: Pattern, ports: Ports, work: Work, corner: int) -> None:
    """After ``make_references``, leave ``Rough.current`` in ``work.current``."""
    for j in range(pattern.first, pattern.size + 1):
        store(work.current, j, spread(0j))
    for k in range(len(ports.ends)):
        a, b, flow = ports.ends[k, 0], ports.ends[k, 1], load_block(work.selected, len(ports.ends) + k)
        value = load_block(work.selected, k) * across(work.voltage, ports.ends, k) - transposed(flow) * 1j
        store(work.current, a, load_phasor(work.current, a) + value)
        store(work.current, b, load_phasor(work.current, b) - value)
    lu.forward(pattern, work.factors, work.current, pattern.first, corner)


@inlined
def _inject(ports: Ports, singles: Singles, rough: Rough, k: int, constant: bool) -> None:
    """Add to the currents how far one port's ``D·u − I(u)`` is from the reference's."""
    a, b, earth, current = ports.ends[uintp(k), 0], ports.ends[uintp(k), 1], len(singles.shift) - 1, singles.current
    shift, power = load_phasor(singles.shift, a), load_phasor(singles.power, k)
    if b != earth:
        shift -= load_phasor(singles.shift, b)
    u = shift + load_phasor(rough.flow, 2 * k)
    squared = inner(u, u)
    drawn = conj(power) if constant else scaled(power, multipliers(ports, singles.model, k, squared))
    value = add_product(load_phasor(rough.flow, 2 * k + 1), load_block(rough.port, k), shift)
    value = sub_product(value, drawn * u, 1.0 / squared)
    store(current, a, load_phasor(current, a) + value)
    if b != earth:
        store(current, b, load_phasor(current, b) - value)


@kernel
def _step(pattern: Pattern, ports: Ports, singles: Singles, work: Work, rough: Rough, corner: int, free: int) -> Real:
    """One iteration, from currents that are zero; the largest squared change in a voltage."""
    line = iterations(work) * len(ports.ends)
    for k in range(ports.constant):
        fetch_ahead(work, line + k)
        _inject(ports, singles, rough, k, True)
    for k in range(ports.constant, len(ports.ends)):
        fetch_ahead(work, line + k)
        _inject(ports, singles, rough, k, False)
    lu.forward_all(pattern, rough.factors, singles.current, corner)
    for j in range(corner, free):
        store(work.current, j, double(load_phasor(singles.current, j)) + load_phasor(rough.current, j))
        store(singles.current, j, spread(0j))
    lu.forward(pattern, work.factors, work.current, corner, free)
    change = lu.substitute(pattern, work.factors, work.current, work.voltage, corner, free, spread(0.0))
    for j in range(corner, free):
        store(singles.shift, j, load_phasor(work.voltage, j) - load_phasor(rough.voltage, j))
    return double(lu.substitute_all(pattern, rough.factors, singles.current, singles.shift, corner, single(change)))


@kernel
def come_near(
    pattern: Pattern,
    ports: Ports,
    singles: Singles,
    work: Work,
    rough: Rough,
    task: KernelTask,
    corner: int,
    wanted: Mask,
    resume: bool,
    two_to_follow: bool,
) -> int:
    """Iterate until the next step, or the second next, should be within the tolerance. Give the block's count so far.

    With ``resume``, the voltages are as the last call left them, to within the tolerance.
    """
    for j in range(corner if resume else pattern.first, pattern.size + 1):
        store(singles.shift, j, load_phasor(work.voltage, j) - load_phasor(rough.voltage, j))
    for k in range(len(ports.ends)):
        store(singles.power, k, load_phasor(work.power, k))
    last, goal = spread(0.0), (task.tolerance * (1.0 if two_to_follow else FIRST_STEP_SHARE)) ** 2
    for turn in range(task.most_iterations):
        change = _step(pattern, ports, singles, work, rough, corner, task.first_held)
        count_iteration(work)
        shrinking = change / last if turn else spread(_USUAL_SHRINKING**2)
        expected = change * shrinking * shrinking if two_to_follow else change * shrinking
        last, wanted = change, wanted & (expected > goal) & (shrinking < 0.8) & (change < 1e4)
        if not any_lane(wanted):
            break
    for j in range(pattern.first, corner):
        store(work.voltage, j, double(load_phasor(singles.shift, j)) + load_phasor(rough.voltage, j))
    return iterations(work)
