"""Newton's method on the currents at each node, for voltage-holding generators and for hard points."""

from numba import uintp

from gridloss.circuit.layout import ITERATIONS, Holders, Matrix, Ports, Responders
from gridloss.circuit.pattern import Pattern
from gridloss.jit import inlined, kernel
from gridloss.solver.kernels import lu
from gridloss.solver.kernels.data import CAREFUL, RAMP, KernelTask, Work
from gridloss.solver.kernels.holders import add_holders, stop_runaways, switch_limits
from gridloss.solver.kernels.inverters import add_inverters, step_length, update_inverters
from gridloss.solver.kernels.lanes import (
    WIDTH,
    Mask,
    any_lane,
    block,
    conj,
    imag,
    inner,
    load_block,
    load_phasor,
    load_real,
    maximum,
    minimum,
    no,
    phasor,
    real,
    spread,
    sqrt,
    store,
    sub_product,
    times,
    where,
)
from gridloss.solver.kernels.loads import across, add_block, draw, linearised, port_response, scaled
from gridloss.solver.kernels.slack import share_more, step_slack

_MOST_ITERATIONS = 30
#: Many inverters on steep curves find their places a few at a time.
_MOST_WITH_INVERTERS = 100
#: The rounds of stopping generators at their limits and letting them go. All that are at fault change at once; if
#: that goes round in circles, then the worse ones; then only the worst; and at last none is let go.
_ALL_UNTIL, _WORSE_UNTIL, _WORST_UNTIL = 10, 50, 100
#: Convergence is quadratic, so after a step this small the error is near its square.
_LAST_STEP = 1e-6
#: The largest step in a voltage, as a share of it or in radians.
_LONGEST_STEP = 0.8


@inlined
def count_iteration(work: Work) -> None:
    store(work.out, len(work.out) + ITERATIONS, load_real(work.out, len(work.out) + ITERATIONS) + 1.0)


@inlined
def iterations(work: Work) -> int:
    """How many this block has had."""
    return int(work.out[len(work.out) + ITERATIONS, 0, 0])


@kernel
def add_moving(matrix: Matrix, work: Work) -> None:
    """Add the admittances of the controlled elements, each in its lane's state. It uses ``work.sensed[0]``."""
    for k in range(len(matrix.moving_slot)):
        device, first = matrix.moving_device[k], matrix.moving_first[k]
        for lane in range(WIDTH):
            state = work.state[uintp(device), 0, lane]
            y = matrix.moving_y[uintp(first + int(state))]
            if state != int(state):
                y += (matrix.moving_y[first + int(state) + 1] - y) * (state - int(state))
            work.sensed[0, 0, lane], work.sensed[0, 1, lane] = y.real, y.imag
        add_block(work.factors, matrix.moving_slot[k], times(load_phasor(work.sensed, 0)))


@kernel
def set_admittances(pattern: Pattern, matrix: Matrix, work: Work) -> None:
    """Start the Jacobian with the elements that no control moves."""
    for slot in range(pattern.first, pattern.size):
        store(work.factors, slot, times(matrix.y[slot]))
    for slot in range(pattern.size + 2 * pattern.start[pattern.first], len(matrix.y)):
        store(work.factors, slot, times(matrix.y[slot]))


@kernel
def add_injections(
    ports: Ports, holders: Holders | None, responders: Responders | None, work: Work, for_chord: bool
) -> None:
    """Add the ports and the generators to the Jacobian, and take their currents from the mismatch."""
    for k in range(len(ports.ends)):
        u, power = across(work.voltage, ports.ends, k), load_phasor(work.power, k)
        factor, slope = port_response(ports, k, inner(u, u))
        current, derivative = linearised(u, scaled(power, factor), scaled(power, slope))
        draw(work, ports.ends, ports.slots, k, current, derivative)
    if holders is not None:
        add_holders(holders, work)
    if responders is not None:
        add_inverters(responders.inverters, ports, work, for_chord)


@kernel
def _step(
    pattern: Pattern,
    matrix: Matrix,
    ports: Ports,
    holders: Holders | None,
    responders: Responders | None,
    work: Work,
    free: int,
    q_limits: bool,
) -> Mask:
    """Move the voltages by one step, and say in which lanes it was not yet small."""
    first, size, voltage, current, a = pattern.first, pattern.size, work.voltage, work.current, work.factors
    set_admittances(pattern, matrix, work)
    add_moving(matrix, work)
    for j in range(first, size):
        store(current, j, load_block(a, j) * load_phasor(voltage, j) * -1.0)
    for j in range(first, size):
        mismatch, v = load_phasor(current, j), load_phasor(voltage, j)
        for edge in range(pattern.start[j], pattern.start[j + 1]):
            i = pattern.row[edge]
            store(current, i, sub_product(load_phasor(current, i), load_block(a, size + 2 * edge), v))
            mismatch = sub_product(mismatch, load_block(a, size + 2 * edge + 1), load_phasor(voltage, i))
        store(current, j, mismatch)
    add_injections(ports, holders, responders, work, False)
    for j in range(first, free):
        if matrix.polar and matrix.start[j] != 0:  # the term that makes it Newton's method on power
            v = load_phasor(voltage, j)
            c = load_phasor(current, j) * v * (-1.0 / inner(v, v))
            add_block(a, j, block(real(c), imag(c), imag(c), 0.0 - real(c)))

    lu.factor(pattern, a, first, free)
    lu.forward(pattern, a, current, first, free)
    if responders is not None:
        shared = step_slack(pattern, ports, responders.slack, work, free)
    for j in range(free, size + 1):
        store(current, j, spread(0j))
    for j in range(free - 1, first - 1, -1):
        store(current, j, lu.unknown(pattern, a, current, current, j))

    # The step is judged across the ports: an unearthed delta's voltage to earth is all but undetermined.
    change = spread(0.0)
    for k in range(len(ports.ends)):
        step = across(current, ports.ends, k)
        change = maximum(change, inner(step, step))
    damping = _LONGEST_STEP / maximum(sqrt(change), _LONGEST_STEP)
    retry = change < 0.0
    if holders is not None and q_limits:
        retry = stop_runaways(holders, work)
    damping = where(retry, 0.0, damping)
    if responders is not None:
        damping = minimum(damping, step_length(responders.inverters, work))
        share_more(responders.slack, work, shared * damping)
    for j in range(first, free):
        v, step = load_phasor(voltage, j), load_phasor(current, j) * damping
        if matrix.polar and matrix.start[j] != 0:
            relative = step * conj(v) * (1.0 / inner(v, v))
            turn = phasor(1.0, imag(relative) * 0.5)
            store(voltage, j, v * turn * turn * (maximum(1.0 + real(relative), 0.2) / inner(turn, turn)))
        else:
            store(voltage, j, v + step)
    if responders is not None:
        update_inverters(responders.inverters, work, False)
    return retry | (change > _LAST_STEP**2)


@kernel
def newton(
    pattern: Pattern,
    matrix: Matrix,
    ports: Ports,
    holders: Holders | None,
    responders: Responders | None,
    work: Work,
    task: KernelTask,
    wanted: Mask,
    q_limits: bool,
) -> Mask:
    """Solve from the present voltages, and say which wanted lanes converged. Some of those may be NaN."""
    most = _MOST_ITERATIONS
    if responders is not None:
        update_inverters(responders.inverters, work, True)
        most = _MOST_WITH_INVERTERS if len(responders.inverters.node) else most
    turn = _ALL_UNTIL if task.method in (CAREFUL, RAMP) else 0
    while True:
        moving = wanted
        for _ in range(most):
            moving = wanted & _step(pattern, matrix, ports, holders, responders, work, task.first_held, q_limits)
            count_iteration(work)
            if not any_lane(moving):
                break
        wanted = wanted & no(moving)
        if holders is None or not q_limits:
            return wanted
        worst_share = (
            0.5 if _ALL_UNTIL <= turn < _WORSE_UNTIL else 0.999 if _WORSE_UNTIL <= turn < _WORST_UNTIL else 0.0
        )
        if not switch_limits(holders, work, wanted, worst_share, turn < _WORST_UNTIL):
            return wanted
        turn += 1
