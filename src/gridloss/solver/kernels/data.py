"""What the kernels are handed besides the circuit: the demand, their scratch space, and the task."""

from typing import NamedTuple

from gridloss.arrays import ComplexArray, FloatArray, IntArray, SingleArray

#: How a block is solved. CHORD iterates on a shared factorisation, which REFERENCE makes. CAREFUL is Newton's
#: method with generators stopped at their limits a few at a time, and RAMP is that with the power raised in steps.
NEWTON, CHORD, CAREFUL, RAMP, REFERENCE = range(5)
#: The columns of Demand.term.
PORT, P_COLUMN, Q_COLUMN, SCALE_COLUMN, GROUP, SITE = range(6)
NO_SITE = -1
#: The share of the tolerance that a first step in double precision must be within. Single precision leaves every lane
#: about as far off as the worst, which iterating does not.
FIRST_STEP_SHARE = 0.5


class Demand(NamedTuple):
    """The power at each port and input, as a sum of terms ``base × column × scale column``, sorted by port.

    The columns are those of all the tables side by side, after a first one that is always 1.
    """

    tables: tuple[FloatArray, ...]  # each (points, columns)
    term: IntArray
    base: FloatArray  # (terms, 3): MW, Mvar, and the term's share of its site
    source: IntArray  # (nodes, 2): a held node, and the column that multiplies its voltage


class Sites(NamedTuple):
    """The loads and generators whose power or marginal loss factor is wanted."""

    term: IntArray  # their terms
    pair: IntArray  # (pairs, 6): two terms of one site, the second following the voltage, and their four slots
    inverter: IntArray  # (sites, 2): a site that is an inverter, and which; its terms are not among the others
    sign: FloatArray  # by site: -1 for a generator
    power: FloatArray  # (points, sites), written; with no rows if it is not wanted
    mlf: FloatArray  # the same


class Work(NamedTuple):
    """Scratch space, in lanes unless it says otherwise."""

    voltage: FloatArray  # phasors by node
    current: FloatArray  # phasors by node: the right-hand side, then what solves it
    warm: FloatArray  # phasors by node: where the next block starts
    factors: FloatArray  # blocks by slot
    selected: FloatArray  # blocks by slot: entries of the inverse. For REFERENCE: Shared.port, then Rough.flow
    column: FloatArray  # reals by column of the demand
    power: FloatArray  # phasors by port, then by input
    limited: FloatArray  # reals by holder: 1 at its most reactive power, -1 at its least
    gradient: FloatArray  # phasors by pair that an inverter senses
    swing: FloatArray  # phasors by inverter: its voltage, and what Newton's step adds to that
    state: FloatArray  # reals by device
    motion: FloatArray  # reals, four for each device: see kernels.controls
    wanted: FloatArray  # reals by control: the move that it asks for
    sensed: FloatArray  # phasors by probe of the controls' channels
    loss: FloatArray  # reals by term of loss
    site: FloatArray  # (sites, 4, lanes): see kernels.adjoint
    out: FloatArray  # reals by column of the output
    points: IntArray  # the point in each lane
    next_points: IntArray  # the same for the next block
    ahead: IntArray  # the addresses of the cache lines that hold the next block's demand
    busiest: IntArray  # one number: the row of Meters.loading that last had the highest loading


class Admittances(NamedTuple):
    """The admittance matrix, row by row."""

    start: IntArray
    column: IntArray
    value: ComplexArray


class Singles(NamedTuple):
    """For the rough iteration, in single precision: scratch space as in Work, and Ports.model."""

    shift: SingleArray  # phasors by node: the voltage less the reference's
    current: SingleArray
    power: SingleArray
    model: SingleArray


class Rough(NamedTuple):
    """A reference point as the rough iteration has it."""

    factors: SingleArray
    port: SingleArray
    flow: SingleArray  # (2 × ports, 2): the voltage across each port, and its current
    voltage: FloatArray  # (nodes, 2)
    current: FloatArray  # (nodes, 2): the right-hand side, with the nodes before the first moving one eliminated


class Shared(NamedTuple):
    """The Jacobian at one reference point, the same in every lane."""

    factors: FloatArray  # (slots, 4), eliminated up to the first moving node
    port: FloatArray  # (ports, 4): each port's part of it
    gradient: FloatArray  # (pairs, 2): as in Work
    voltage: FloatArray  # (nodes, 2)
    y: Admittances  # for the polar form
    rough: Rough


class KernelParts(NamedTuple):
    """The addresses of the kernels that only some tasks need; 0 for one that is not wanted."""

    controls: int
    rough: int
    sites: int


class KernelTask(NamedTuple):
    """Some points to solve, and where the results go."""

    method: int
    points: IntArray
    first_held: int
    q_limits: bool
    warm: bool  # whether a block may start from the last one's voltages
    deciding_pu: float  # the step at which controls may decide, if they are in no doubt; 0 to wait for the tolerance
    tolerance: float
    most_iterations: int  # of the chord
    period: IntArray  # by point
    element_loss: FloatArray  # (periods, 2 × elements + 2), added to
    out: FloatArray  # (columns, points)
