"""One round of control: every control looks at a solved block, and those with the least delay act.

Regulators and capacitors follow OpenDSS's static mode, and pandapower's tap controllers their own steps.

A block need not be solved closely for that. Each control decides twice, with what it senses put off to either side by
the solution's error. Where both give one move, the exact solution gives it too.
"""

import math

from gridloss.arrays import FloatArray
from gridloss.circuit import layout
from gridloss.circuit.layout import Controls, Probes
from gridloss.jit import kernel
from gridloss.solver.kernels.data import Work
from gridloss.solver.kernels.lanes import (
    Mask,
    Phasor,
    Real,
    any_lane,
    clip,
    conj,
    floor,
    imag,
    inner,
    load_phasor,
    load_real,
    magnitude,
    maximum,
    minimum,
    no,
    real,
    spread,
    sqrt,
    store,
    where,
)
from gridloss.solver.kernels.measure import read

#: Each device's four reals in ``work.motion``: the move that is wanted and its delay, the last move, and how often it
#: turned back.
_WANTED, _DELAY, _LAST, _REVERSALS = range(4)
#: A device that has turned back this often is hunting, and stays where it is.
_MOST_REVERSALS = 4
_MOST_ROUNDS = 200
#: What came of a round.
STILL, MOVED, IN_DOUBT = range(3)
_VOLTS, _AMPS, _LOCAL = range(3)
#: A net current may be a small difference of large ones, so it is given this many times the voltages' error.
_CURRENT_ERROR = 10.0


@kernel
def _value(sensed: FloatArray, channel: int, which: int) -> Phasor:
    return load_phasor(sensed, 1 + 3 * channel + which)


@kernel
def _size(value: Phasor) -> Real:
    return sqrt(inner(value, value))


@kernel
def _picked(controls: Controls, sensed: FloatArray, c: int, which: int) -> Real:
    """The size of one probe on the channel that a control follows; for MEAN, the mean size."""
    first, last, pick = controls.first_channel[c], controls.first_channel[c + 1], controls.pick[c]
    size = _size(_value(sensed, first + max(pick, 0), which))
    for channel in range(first + 1, last if pick < 0 else 0):
        other = _size(_value(sensed, channel, which))
        if pick == layout.MEAN:
            size += other
        else:
            size = maximum(other, size) if pick == layout.HIGHEST else minimum(other, size)
    return size * (1 / (last - first) if pick == layout.MEAN else 1.0)


@kernel
def _regulator(controls: Controls, sensed: FloatArray, c: int, error: Real) -> Real:
    """Outside the band, seven tenths of the steps that would reach its middle, and at least one."""
    setting, first, pick = controls.setting, controls.first_channel[c], controls.pick[c]
    best, volts, local = spread(-math.inf), spread(0.0), spread(0.0)
    for channel in range(first + max(pick, 0), first + pick + 1 if pick >= 0 else controls.first_channel[c + 1]):
        own = _value(sensed, channel, _VOLTS)
        # The error also favours the later channels or the earlier, so that a near tie is a doubt.
        rank = _size(own) * (error * (2 * channel - 2 * first) + 1.0) * (1 if pick == layout.HIGHEST else -1)
        volts = where(rank > best, _size(own + _value(sensed, channel, _AMPS)), volts)
        local = where(rank > best, _size(_value(sensed, channel, _LOCAL)), local)
        best = maximum(rank, best)
    boost, gain = setting[c, layout.SET_POINT] - volts * (error + 1.0), setting[c, layout.GAIN_PER_STATE]
    room = setting[c, layout.FIRST_HOUSE] - local * (error + 1.0)
    content = (magnitude(boost) <= setting[c, layout.HALF_BAND]) | ((boost > 0.0) & (room < abs(gain)))
    boost = where(room < 0.0, minimum(room, -abs(gain)), where(content, 0.0, minimum(boost, room)))
    steps = floor(magnitude(boost / gain) + 0.5)
    steps = where(steps > 0.0, clip(floor(steps * 0.7 + 1e-9), 1.0, setting[c, layout.MOST_STEPS]), 0.0)
    return where(boost * gain < 0.0, 0.0 - steps, steps)


@kernel
def _capacitor(controls: Controls, sensed: FloatArray, c: int, state: Real, error: Real) -> Real:
    setting, kind = controls.setting, controls.kind[c]
    volts = _picked(controls, sensed, c, _LOCAL) * (error + 1.0)
    on, off = setting[c, layout.SWITCH_ON], setting[c, layout.SWITCH_OFF]
    if kind == layout.BY_VOLTAGE:
        return where((volts > off) & (state > 0.0), -1.0, where(volts < on, 1.0, 0.0))
    kva = spread(0j)
    for channel in range(controls.first_channel[c], controls.first_channel[c + 1]):
        kva += _value(sensed, channel, _VOLTS) * conj(_value(sensed, channel, _AMPS)) * 1e-3
    kva -= _size(kva) * error * (_CURRENT_ERROR * 1j)
    if kind == layout.BY_POWER_FACTOR:
        factor = where(_size(kva) > 0.0, magnitude(real(kva)) / _size(kva), 1.0)
        factor = where(imag(kva) < 0.0, 2.0 - factor, factor)
        lower, higher = factor > off, (factor < on) & (imag(kva) > 0.5 * setting[c, layout.STEP_KVAR])
    else:
        level = imag(kva)
        if kind == layout.BY_CURRENT:
            level = _picked(controls, sensed, c, _AMPS) * (1.0 - error * _CURRENT_ERROR)
        lower, higher = level < off, level > on
    steps = where((lower | (volts > setting[c, layout.OFF_ABOVE_V])) & (state > 0.0), -1.0, where(higher, 1.0, 0.0))
    return where((volts < setting[c, layout.ON_BELOW_V]) & (state == 0.0), 1.0, steps)


@kernel
def _wanted_move(controls: Controls, work: Work, c: int, error: Real) -> Real:
    """With every voltage higher by the share ``error``, and every current so changed as to have the same effect."""
    setting, kind, device = controls.setting, controls.kind[c], controls.device[c]
    if kind >= layout.BY_VOLTAGE:
        return _capacitor(controls, work.sensed, c, load_real(work.state, device), error)
    if kind == layout.REGULATOR:
        return _regulator(controls, work.sensed, c, error)
    volts, gain = _picked(controls, work.sensed, c, _VOLTS) * (error + 1.0), setting[c, layout.GAIN_PER_STATE]
    if kind == layout.STEPPED:
        up = where(volts < setting[c, layout.BAND_BOTTOM], 1.0, where(volts > setting[c, layout.BAND_TOP], -1.0, 0.0))
        return up * (1 if gain > 0 else -1)
    shortfall = setting[c, layout.SET_POINT] - volts
    steps = shortfall / gain
    if kind == layout.SEEKING:  # half as far as its last move if that went too far, and otherwise a little further
        moved = load_real(work.motion, 4 * device + _LAST)
        size = where(moved == 0.0, abs(gain), magnitude(moved) * where(moved * steps > 0.0, 1.2, 0.5))
        steps = where(steps < 0.0, 0.0 - size, size)
    return where(magnitude(shortfall) < volts * setting[c, layout.HALF_BAND], 0.0, steps)


@kernel
def _decide(controls: Controls, probes: Probes, work: Work, solved: Mask, error: Real) -> bool:
    """Note the move that each control wants, and say whether ``error`` leaves no doubt of any."""
    for probe in range(3 * len(controls.channel)):
        store(work.sensed, 1 + probe, read(probes, work, controls.channel[probe // 3, probe % 3]))
    doubtful = no(solved) & solved
    for c in range(len(controls.kind)):
        state, other = load_real(work.state, controls.device[c]), spread(0.0)
        for side in range(2 if any_lane(error > 0.0) else 1):
            steps = _wanted_move(controls, work, c, error * (1 - 2 * side))
            steps = clip(steps, 0.0 - state, controls.last_state[controls.device[c]] - state)
            doubtful = doubtful | no(steps == other) if side else doubtful
            other = steps
        store(work.wanted, c, other)
    return not any_lane(solved & doubtful)


@kernel
def _move(controls: Controls, work: Work, solved: Mask, may_move: bool) -> bool:
    """Let the controls act once in the solved lanes, as they have decided, and say whether anything moved.

    A lane in which a control wants to act and may not is marked as hunting.
    """
    motion, soonest = work.motion, spread(math.inf)
    hunting = where(solved, load_real(work.out, len(work.out) + layout.HUNTING), -1.0)
    for device in range(len(work.state)):
        store(motion, 4 * device + _DELAY, soonest)
    for c in range(len(controls.kind)):
        at, steps = 4 * controls.device[c], load_real(work.wanted, c)
        delay = where(steps > 0.0, controls.setting[c, layout.RAISE_DELAY], controls.setting[c, layout.LOWER_DELAY])
        keen = solved & (magnitude(steps) > 1e-9) & (delay < load_real(motion, at + _DELAY))
        free = keen & (load_real(motion, at + _REVERSALS) < _MOST_REVERSALS * may_move)
        store(motion, at + _WANTED, where(free, steps, load_real(motion, at + _WANTED)))
        store(motion, at + _DELAY, where(free, delay, load_real(motion, at + _DELAY)))
        soonest, hunting = where(free, minimum(delay, soonest), soonest), where(keen & no(free), 1.0, hunting)
    store(work.out, len(work.out) + layout.HUNTING, hunting)
    for device in range(len(work.state)):
        at, state = 4 * device, load_real(work.state, device)
        moves = (soonest < math.inf) & (load_real(motion, at + _DELAY) == soonest)
        steps, last = load_real(motion, at + _WANTED), load_real(motion, at + _LAST)
        # A stepless tap changer may close in from both sides.
        back = moves & (steps * last < 0.0) & ((steps == floor(steps)) | (magnitude(steps) > magnitude(last) * 0.9))
        store(motion, at + _REVERSALS, load_real(motion, at + _REVERSALS) + where(back, 1.0, 0.0))
        store(motion, at + _LAST, where(moves, steps, last))
        store(work.state, device, where(moves, clip(state + steps, 0.0, controls.last_state[device]), state))
    return any_lane(soonest < math.inf)


@kernel
def act(controls: Controls, probes: Probes, work: Work, solved: Mask, error: Real, turn: int) -> int:
    """One round, the first being turn 0. If the solution's ``error``, in per unit, leaves a doubt, nothing moves."""
    for device in range(0 if turn else len(work.state)):
        store(work.motion, 4 * device + _LAST, spread(0.0))
        store(work.motion, 4 * device + _REVERSALS, spread(0.0))
    if not _decide(controls, probes, work, solved, error):
        return IN_DOUBT
    return MOVED if _move(controls, work, solved, turn < _MOST_ROUNDS) else STILL
