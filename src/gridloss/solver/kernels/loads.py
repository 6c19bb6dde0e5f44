"""The power that each port asks for, and the current that it then draws at a given voltage."""

from numba import intp, uintp
from numba.np.unsafe.ndarray import to_fixed_tuple

from gridloss.arrays import FloatArray, IntArray
from gridloss.circuit.injections import (
    EXPONENT,
    HIGH_SQUARE,
    LINEAR,
    LOW_LINEAR,
    LOW_SQUARE,
    P_TERMS,
    Q_TERMS,
    RATED,
    REST,
    SQUARE,
    V_LOW,
)
from gridloss.circuit.layout import Ports
from gridloss.circuit.load_series import CEILING, FITTED_TERMS, FLOOR, LENGTH, PER_SQUARE, REACH, SERIES
from gridloss.jit import inlined, kernel
from gridloss.solver.kernels.data import GROUP, P_COLUMN, PORT, Q_COLUMN, SCALE_COLUMN, Demand, Work
from gridloss.solver.kernels.lanes import (
    WIDTH,
    Block,
    Mask,
    Phasor,
    Real,
    add_product,
    any_lane,
    double,
    following,
    gather_two,
    imag,
    inner,
    like,
    load_block,
    load_phasor,
    load_real,
    magnitude,
    no,
    outer,
    phasor,
    prefetch,
    real,
    spread,
    sqrt,
    store,
    times,
    where,
)

#: Where, among a tie's slots, those begin for its current by its generator's own node, and for the converse.
OWN_COLUMN, OWN_ROW = 4, 6
_LINE_BYTES = 64


@inlined
def row_lines(width: int) -> int:
    """The most cache lines that a row of so many numbers may touch."""
    return (8 * width + 2 * _LINE_BYTES - 9) // _LINE_BYTES if width else 0


@kernel
def read_columns(demand: Demand, work: Work) -> None:
    """Fetch each lane's row of the demand's tables, and note where those of the next block lie."""
    store(work.column, 0, spread(1.0))
    first, line, rows = 1, 0, to_fixed_tuple(work.points, WIDTH)
    for table in demand.tables:
        width = table.shape[1]
        for pair in range(width // 2):
            cells = gather_two(table, rows, 2 * pair)
            store(work.column, first + 2 * pair, real(cells))
            store(work.column, first + 2 * pair + 1, imag(cells))
        for lane in range(WIDTH if width else 0):
            work.column[first + width - 1, 0, lane] = table[work.points[lane], width - 1]
            start = intp(table.ctypes.data) + 8 * width * work.next_points[lane]
            for k in range(row_lines(width)):
                work.ahead[uintp(line + k)] = start + _LINE_BYTES * k
            line += row_lines(width)
        first += width


@inlined
def fetch_ahead(work: Work, line: int) -> None:
    """Ask for one line of the next block's demand. An iteration does so port by port, as memory is then idle."""
    if line < len(work.ahead):
        prefetch(work.ahead[uintp(line)])


@inlined
def term_power(demand: Demand, column: FloatArray, k: int) -> Phasor:
    """What one term asks for at rated voltage."""
    p = load_real(column, demand.term[k, P_COLUMN]) * demand.base[k, 0]
    q = load_real(column, demand.term[k, Q_COLUMN]) * demand.base[k, 1]
    scale = demand.term[k, SCALE_COLUMN]
    return phasor(p, q) * load_real(column, scale) if scale else phasor(p, q)


@inlined
def add_real(out: FloatArray, column: int, value: Real) -> None:
    store(out, column, load_real(out, column) + value)


@inlined
def tally(out: FloatArray, column: int, summed: Real, next_column: int, value: Real) -> tuple[int, Real]:
    """Add a value to a sum that is on its way to a column, and is put there only when another column comes up."""
    if next_column == column:
        return column, summed + value
    add_real(out, column, summed)
    return next_column, value


@kernel
def set_power(demand: Demand, ports: Ports, work: Work) -> None:
    """Set each port's power to its demand, and start the output with the power that is constant."""
    for column in range(len(work.out)):
        store(work.out, column, spread(0.0))
    term, port, power = demand.term, 0, spread(0j)
    for k in range(len(term)):
        while port < term[k, PORT]:
            store(work.power, port, power)
            port, power = following(port), spread(0j)
        asked = term_power(demand, work.column, k)
        power += asked
        if port < ports.constant:
            add_real(work.out, term[k, GROUP], real(asked))
    while port < len(work.power):
        store(work.power, port, power)
        port, power = following(port), spread(0j)


@inlined
def across(voltage: FloatArray, ends: IntArray, k: int) -> Phasor:
    """The voltage across the ``k``-th pair of nodes."""
    return load_phasor(voltage, ends[k, 0]) - load_phasor(voltage, ends[k, 1])


@inlined
def _logarithm(v: Real) -> Real:
    """ln v, to 1e-13 from 0.5 to 2, by the series for atanh on √v."""
    root = sqrt(v)
    t = (root - 1.0) / (root + 1.0)
    s = t * t
    return t * (4 + s * (4 / 3 + s * (4 / 5 + s * (4 / 7 + s * (4 / 9 + s * (4 / 11 + s * (4 / 13 + s * (4 / 15))))))))


@inlined
def _exponential(x: Real) -> Real:
    """eˣ, to 1e-11 from −3 to 3, as the 16th power of a Taylor series."""
    t = x * (1 / 16)
    y = 1 + t * (
        1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040 + t * (1 / 40320)))))))
    )
    y = y * y
    y = y * y
    y = y * y
    return y * y


@inlined
def _in_range(model: FloatArray, k: int, first: int, v: Real, log_v: Real) -> tuple[Real, Real]:
    exponent = model[k, first + EXPONENT]
    rest = spread(model[k, first + REST])
    if exponent != 0:
        rest = rest * _exponential(log_v * exponent)
    square, linear = v * v * model[k, first + SQUARE], v * model[k, first + LINEAR]
    return square + linear + rest, 2.0 * square + linear + rest * exponent


@inlined
def _out_of_range(model: FloatArray, k: int, v: Real, high: Mask) -> tuple[Phasor, Phasor]:
    """The terms in v² and in v."""
    lowest = v <= model[k, V_LOW]
    square = where(lowest, 1 + 1j, phasor(model[k, P_TERMS + LOW_SQUARE], model[k, Q_TERMS + LOW_SQUARE]))
    square = where(high, phasor(model[k, P_TERMS + HIGH_SQUARE], model[k, Q_TERMS + HIGH_SQUARE]), square)
    linear = where(high | lowest, 0j, phasor(model[k, P_TERMS + LOW_LINEAR], model[k, Q_TERMS + LOW_LINEAR]))
    return square * (v * v), linear * v


@kernel
def port_response(ports: Ports, k: int, squared: Real) -> tuple[Phasor, Phasor]:
    """The multipliers on a port's P and Q at a squared voltage, and their derivatives by ln v, each as a pair."""
    if k < ports.constant:
        return spread(1 + 1j), spread(0j)
    model = ports.model
    v = sqrt(squared) * (1 / model[k, RATED])
    log_v = v
    if model[k, P_TERMS + EXPONENT] != 0 or model[k, Q_TERMS + EXPONENT] != 0:
        log_v = _logarithm(v)
    p, p_slope = _in_range(model, k, P_TERMS, v, log_v)
    q, q_slope = _in_range(model, k, Q_TERMS, v, log_v)
    factor, slope = phasor(p, q), phasor(p_slope, q_slope)
    high = squared > model[k, CEILING]
    outside = high | (squared <= model[k, FLOOR])
    if any_lane(outside):
        square, linear = _out_of_range(model, k, v, high)
        factor, slope = where(outside, square + linear, factor), where(outside, 2.0 * square + linear, slope)
    return factor, slope


@inlined
def multipliers(ports: Ports, model: FloatArray, k: int, squared: Real) -> Phasor:
    """The first of :func:`port_response`, quickly, for a port that follows the voltage.

    ``model`` is that of the ports, in the precision of ``squared``.
    """
    row = uintp(k)
    v_squared = squared * model[row, PER_SQUARE]
    t, factor = v_squared - 1.0, phasor(model[row, SERIES], model[row, SERIES + 1])
    high, low = squared > model[row, CEILING], squared <= model[row, FLOOR]
    if model[row, LENGTH] == 2:
        factor = add_product(phasor(model[row, SERIES + 2], model[row, SERIES + 3]), factor, t)
    elif model[row, LENGTH] > 2:
        if any_lane((magnitude(t) > model[row, REACH]) & no(high | low)):
            return like(factor, port_response(ports, k, double(squared))[0])
        for column in range(SERIES + 2, SERIES + 2 * FITTED_TERMS, 2):
            factor = add_product(phasor(model[row, column], model[row, column + 1]), factor, t)
    if any_lane(low):
        square, linear = _out_of_range(model, k, sqrt(v_squared), high)
        return where(high | low, square + linear, factor)
    if any_lane(high):
        above = phasor(model[row, P_TERMS + HIGH_SQUARE], model[row, Q_TERMS + HIGH_SQUARE])
        return where(high, above * v_squared, factor)
    return factor


@inlined
def scaled(power: Phasor, factor: Phasor) -> Phasor:
    """The conjugate of a power whose P and Q are multiplied by the two parts of ``factor``."""
    return phasor(real(power) * real(factor), 0.0 - imag(power) * imag(factor))


@inlined
def linearised(u: Phasor, conjugate_power: Phasor, slope: Phasor) -> tuple[Phasor, Block]:
    """The current ``conj(S)·u/|u|²``, and its derivative by ``u``. ``slope`` is that of ``conj(S)`` by ln|u|."""
    reciprocal = 1.0 / inner(u, u)
    y = conjugate_power * reciprocal
    return y * u, times(y) + outer((slope * reciprocal - 2.0 * y) * u, u * reciprocal)


@inlined
def add_block(a: FloatArray, slot: int, value: Block) -> None:
    store(a, slot, load_block(a, slot) + value)


@inlined
def draw(work: Work, ends: IntArray, slots: IntArray, k: int, current: Phasor, slope: Block) -> None:
    """Take the current across the ``k``-th pair from the mismatch, and add its slope to the Jacobian."""
    a, b = ends[k, 0], ends[k, 1]
    store(work.current, a, load_phasor(work.current, a) - current)
    add_block(work.factors, slots[k, 0], slope)
    if b != len(work.current) - 1:
        store(work.current, b, load_phasor(work.current, b) + current)
        add_block(work.factors, slots[k, 1], slope * -1.0)
        add_block(work.factors, slots[k, 2], slope * -1.0)
        add_block(work.factors, slots[k, 3], slope)


@inlined
def couple(work: Work, slots: IntArray, k: int, first: int, slope: Block) -> None:
    """Add a slope between the ``k``-th tie and its generator's own node: OWN_COLUMN or OWN_ROW."""
    add_block(work.factors, slots[k, first], slope)
    add_block(work.factors, slots[k, first + 1], slope * -1.0)
