"""What is read off a solved block: losses, supply, voltage, loading, and whether the power balances."""

from numba import uintp

from gridloss.arrays import FloatArray
from gridloss.circuit.layout import MAX_LOADING, MIN_VOLTAGE, SOLVED, Meters, Ports, Probes
from gridloss.jit import inlined, kernel
from gridloss.solver.kernels.data import KernelTask, Work
from gridloss.solver.kernels.lanes import (
    WIDTH,
    Mask,
    Phasor,
    Real,
    add_product,
    any_lane,
    conj,
    following,
    imag,
    inner,
    load_phasor,
    load_real,
    magnitude,
    maximum,
    minimum,
    real,
    spread,
    sqrt,
    store,
    store_at,
    total,
    where,
)
from gridloss.solver.kernels.loads import across, add_real, multipliers, port_response, scaled, tally

#: How closely input + generation must equal delivered + loss, as a share of all the power that flows.
_BALANCE = 1e-6


@kernel
def _read_by_state(probes: Probes, voltage: FloatArray, states: FloatArray, scratch: FloatArray, k: int) -> Phasor:
    for lane in range(WIDTH):
        state = states[probes.device[k], 0, lane]
        row, beyond = probes.first_row[k] + int(state), state - int(state)
        value = 0j
        for entry in range(probes.start[row], probes.start[row + (2 if beyond else 1)]):
            node = probes.node[entry]
            share = 1 - beyond if entry < probes.start[row + 1] else beyond
            value += probes.weight[entry] * complex(voltage[node, 0, lane] * share, voltage[node, 1, lane] * share)
        scratch[0, 0, lane], scratch[0, 1, lane] = value.real, value.imag
    return load_phasor(scratch, 0)


@inlined
def read(probes: Probes, work: Work, k: int) -> Phasor:
    """The value of one probe. It may use ``work.sensed[0]``."""
    weight, node, voltage = probes.weight, probes.node, work.voltage
    if probes.device[uintp(k)] >= 0:
        return _read_by_state(probes, voltage, work.state, work.sensed, k)
    row, value = probes.first_row[uintp(k)], spread(0j)
    entry, end = probes.start[uintp(row)], probes.start[uintp(row + 1)]
    while entry < end:
        value = add_product(value, weight[uintp(entry)], load_phasor(voltage, node[uintp(entry)]))
        entry = following(entry)
    return value


@kernel
def _supply(ports: Ports, probes: Probes, meters: Meters, work: Work) -> None:
    for k in range(len(meters.supply_probe)):
        power = load_phasor(work.voltage, meters.supply_node[k]) * conj(read(probes, work, meters.supply_probe[k]))
        add_real(work.out, meters.supply_column[k], real(power))
        add_real(work.out, meters.supply_column[k] + 1, imag(power))
    for row in range(len(meters.supply_port)):
        k, end, column = meters.supply_port[row, 0], meters.supply_port[row, 1], meters.supply_port[row, 2]
        u = across(work.voltage, ports.ends, k)
        current = scaled(load_phasor(work.power, k), port_response(ports, k, inner(u, u))[0]) * u
        power = load_phasor(work.voltage, ports.ends[k, end]) * conj(current) * ((1 - 2 * end) / inner(u, u))
        add_real(work.out, column, real(power))
        add_real(work.out, column + 1, imag(power))


@kernel
def _loading(probes: Probes, meters: Meters, work: Work, element: int, highest: Real) -> Real:
    """The square of one element's loading, or ``highest`` if that is more."""
    for probe in range(meters.loading[element, 0], meters.loading[element, 1]):
        value = read(probes, work, probe)
        if any_lane(inner(value, value) > highest):
            work.busiest[0], highest = element, maximum(inner(value, value), highest)
    return highest


@kernel
def _losses(probes: Probes, meters: Meters, work: Work) -> None:
    """Sum the loss by group, and find the highest loading. With the last block's first, few others need be read."""
    highest, bound, group, summed = spread(0.0), spread(0.0), 0, spread(0.0)
    if len(meters.loading):
        highest = _loading(probes, meters, work, work.busiest[0], highest)
    for element in meters.unbounded:
        highest = _loading(probes, meters, work, element, highest)
    for k in range(len(meters.loss_probe)):
        plain = meters.loss_ends[k, 0] >= 0
        value = across(work.voltage, meters.loss_ends, k) if plain else read(probes, work, meters.loss_probe[k])
        loss = inner(value, value) * meters.loss_weight[k]
        store(work.loss, k, loss)
        group, summed = tally(work.out, group, summed, meters.loss_group[k], loss)
        bound = add_product(bound, loss, meters.loading_gain[k])
        if meters.bounded[k] >= 0:
            if any_lane(bound + meters.loading_offset[k] > highest):
                highest = _loading(probes, meters, work, meters.bounded[k], highest)
            bound = spread(0.0)
    add_real(work.out, group, summed)
    store(work.out, len(work.out) + MAX_LOADING, sqrt(highest))


@kernel
def measure(ports: Ports, probes: Probes, meters: Meters, work: Work, solved: Mask) -> Mask:
    """Fill in ``work.out``, and say which of the solved lanes are finite and balance."""
    _losses(probes, meters, work)
    out, group, summed = work.out, 0, spread(0.0)
    for k in range(ports.constant, len(ports.ends)):
        u = across(work.voltage, ports.ends, k)
        power = real(load_phasor(work.power, k)) * real(multipliers(ports, ports.model, k, inner(u, u)))
        if ports.group[k, 0] != ports.group[k, 1]:
            add_real(out, ports.group[k, 1], minimum(0.0, power))
            power = maximum(0.0, power)
        group, summed = tally(out, group, summed, ports.group[k, 0], power)
    add_real(out, group, summed)
    _supply(ports, probes, meters, work)

    lowest = spread(-1e300)
    for k in range(len(meters.voltage_ends)):
        u = across(work.voltage, meters.voltage_ends, k)
        lowest = maximum(lowest, inner(u, u) * -meters.voltage_weight[k])
    store(out, len(out) + MIN_VOLTAGE, sqrt(where(lowest > -1e300, 0.0 - lowest, -1.0)))

    surplus, flowing = spread(0.0), spread(0.0)
    for column in range(meters.first_state):
        power = load_real(out, column)
        flowing += magnitude(power)
        if column < meters.first_supply:
            surplus -= power
        elif (column - meters.first_supply) % 2 == 0:
            surplus += power
    solved = solved & (magnitude(surplus) < flowing * _BALANCE + meters.noise_mw)
    store(out, len(out) + SOLVED, where(solved, 1.0, 0.0))
    return solved


@kernel
def record(meters: Meters, work: Work, task: KernelTask, count: int, solved: Mask) -> None:
    """Write the first ``count`` lanes to the task's results. It uses ``work.sensed[0]``."""
    points, out, counted = work.points, work.out, work.sensed
    in_a_row = True
    for lane in range(WIDTH):
        in_a_row &= points[lane] == points[0] + lane
    if in_a_row:
        for column in range(len(out)):
            store_at(task.out, column * task.out.shape[1] + points[0], load_real(out, column))
    else:
        for column in range(len(out)):
            for lane in range(count):
                task.out[column, uintp(points[lane])] = out[column, 0, lane]
    first = 0
    while first < count:  # each run of lanes that are in one period
        period = task.period[points[first]]
        store(counted, 0, spread(0j))
        while first < count and task.period[points[first]] == period:
            counted[0, 0, first] = 1.0
            first += 1
        mine = solved & (real(load_phasor(counted, 0)) > 0.0)
        for k in range(len(meters.loss_element)):
            summed = total(where(mine, load_real(work.loss, k), 0.0))
            task.element_loss[uintp(period), uintp(meters.loss_element[k])] += summed
