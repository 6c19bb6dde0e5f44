"""The kernel that Python calls: solve a list of points, block by block. And the addresses of its optional parts."""

from pathlib import Path
from typing import Any

from gridloss.arrays import FloatArray
from gridloss.circuit import injections, layout, load_series
from gridloss.circuit.layout import Controls, Holders, Matrix, Meters, Ports, Probes, Responders
from gridloss.circuit.pattern import Pattern
from gridloss.jit import entry, kernel, source_digest
from gridloss.solver.kernels import chord, controls, lu, rough
from gridloss.solver.kernels.addresses import address_of, by_address, call
from gridloss.solver.kernels.adjoint import measure_sites
from gridloss.solver.kernels.data import (
    CHORD,
    RAMP,
    REFERENCE,
    Demand,
    KernelParts,
    KernelTask,
    Shared,
    Singles,
    Sites,
    Work,
)
from gridloss.solver.kernels.holders import free_holders
from gridloss.solver.kernels.lanes import (
    WIDTH,
    Mask,
    any_lane,
    inner,
    load_phasor,
    load_real,
    no,
    spread,
    store,
    where,
)
from gridloss.solver.kernels.loads import read_columns, set_power
from gridloss.solver.kernels.measure import measure, record
from gridloss.solver.kernels.newton import iterations, newton

_RAMP_STEPS = 10
#: Once single precision has not come within the tolerance, it stops sooner for this many blocks.
_COARSE_BLOCKS = 15


@kernel
def _copy(target: FloatArray, source: FloatArray, shared: Shared, first: int, good: Mask) -> None:
    """Copy the voltages from node ``first`` on, putting the starting ones in place of those that are no good."""
    for j in range(first, len(target)):
        v = load_phasor(source, j)
        store(target, j, where(good & (inner(v, v) < 1e9), v, load_phasor(shared.voltage, j)))


@kernel
def _solve(
    pattern: Pattern,
    matrix: Matrix,
    ports: Ports,
    holders: Holders | None,
    responders: Responders | None,
    probes: Probes,
    meters: Meters,
    rules: Controls,
    demand: Demand,
    sites: Sites,
    shared: Shared,
    singles: Singles,
    work: Work,
    parts: KernelParts,
    task: KernelTask,
) -> None:
    """Solve the task's points. Every point starts from the model's own taps and steps."""
    every, controlled, fast = spread(1.0) > 0.0, parts.controls != 0, task.method == CHORD
    solved, first_limit = no(every), len(work.power) if holders is None else holders.first_limit
    corner, coarse, before = matrix.first_moving, 0, 0
    _copy(work.warm, work.voltage, shared, pattern.first, solved)
    for first in range(0, len(task.points), WIDTH):
        count = min(WIDTH, len(task.points) - first)
        for lane in range(WIDTH):
            work.next_points[lane] = task.points[min(first + WIDTH + lane, len(task.points) - 1)]
            work.points[lane] = task.points[min(first + lane, len(task.points) - 1)]
        read_columns(demand, work)
        for device in range(len(rules.start)):
            store(work.state, device, spread(rules.start[device]))
        resume = task.warm and not controlled and not any_lane(no(solved))
        if task.warm and controlled:
            _copy(work.voltage, work.warm, shared, pattern.first, every)
        elif not resume:
            _copy(work.voltage, work.voltage, shared, pattern.first, solved if task.warm else no(every))
        for k in range(len(demand.source)):
            node = demand.source[k, 0]
            store(work.voltage, node, load_real(work.column, demand.source[k, 1]) * matrix.start[node])
        set_power(demand, ports, work)
        if holders is not None:
            free_holders(holders, work)
        if task.method == RAMP:
            for step in range(_RAMP_STEPS):
                for port in range(first_limit):
                    store(work.power, port, load_phasor(work.power, port) * (1 - (1 - step / _RAMP_STEPS) ** 2))
                newton(pattern, matrix, ports, holders, responders, work, task, every, False)
                set_power(demand, ports, work)

        solved, error, turn, outcome = every, spread(0.0), 0, controls.MOVED
        while outcome != controls.STILL:
            enough_pu = task.deciding_pu if outcome == controls.MOVED else 0.0
            store(work.out, len(work.out) + layout.HUNTING, spread(0.0))
            if fast:
                chord.factor_corner(pattern, matrix, work, shared, task.first_held)
                if parts.rough:
                    given = (pattern, ports, singles, work, shared.rough, task, corner, solved, resume, coarse > 0)
                    before = call(parts.rough, given)
                solved, error = chord.chord(
                    pattern, ports, holders, responders, work, shared, task, corner, solved, enough_pu
                )
                coarse = coarse - 1 if coarse else _COARSE_BLOCKS * (iterations(work) > before + 1)
            else:
                solved = newton(pattern, matrix, ports, holders, responders, work, task, solved, task.q_limits)
            if task.warm and controlled and turn == 0:
                _copy(work.warm, work.voltage, shared, pattern.first, solved)
            doubt = error if enough_pu else spread(0.0)
            outcome = call(parts.controls, (rules, probes, work, solved, doubt, turn)) if controlled else controls.STILL
            turn += outcome == controls.MOVED
        if task.deciding_pu and any_lane(solved & (error > task.tolerance)):
            solved, error = chord.chord(pattern, ports, holders, responders, work, shared, task, corner, solved, 0.0)

        for device in range(len(rules.start)):
            store(work.out, meters.first_state + device, load_real(work.state, device))
        lu.restore_idle(pattern, matrix.y, work.voltage)
        solved = measure(ports, probes, meters, work, solved)
        if task.method == REFERENCE:
            chord.make_references(pattern, matrix, ports, holders, responders, work)
            rough.refer(pattern, ports, work, corner)
            break
        record(meters, work, task, count, solved)
        if parts.sites:
            call(parts.sites, (pattern, matrix, ports, holders, responders, demand, sites, work, count))


def _sweep(*given: Any) -> None:
    """The arguments are those of :func:`_solve`."""
    _solve(*by_address(given))


def _controls_at(*given: Any) -> int:
    """The arguments are the controls, the probes and the work."""
    return address_of(controls.act, (*by_address(given), spread(0.0) > 0.0, spread(0.0), 0))


def _rough_at(*given: Any) -> int:
    """The arguments are those of :func:`rough.come_near`, as far as the task."""
    return address_of(rough.come_near, (*by_address(given), 0, spread(0.0) > 0.0, False, False))


def _sites_at(*given: Any) -> int:
    """The arguments are those of :func:`measure_sites`, but for the last."""
    return address_of(measure_sites, (*by_address(given), 0))


_READ = (Path(module.__file__ or "") for module in (injections, layout, load_series))
_DIGEST = source_digest(*Path(__file__).parent.glob("*.py"), *_READ)
sweep, controls_at, rough_at, sites_at = (entry(each, _DIGEST) for each in (_sweep, _controls_at, _rough_at, _sites_at))
