"""The arrays that the solver's kernels read. Voltages are per unit of each node's base, and powers are in MW.

Nodes are numbered in the order of elimination; node ``pattern.size`` is earth.
"""

from typing import NamedTuple

from gridloss.arrays import BoolArray, ComplexArray, FloatArray, IntArray


class Matrix(NamedTuple):
    """The admittance matrix. The nodes from ``first_moving`` on are all that controls and sources touch."""

    y: ComplexArray  # by slot, without the controlled elements, and with the idle nodes eliminated
    first_moving: int
    first_source: int  # from here on, the buses of sources that have an impedance
    first_held: int  # from here on, the nodes whose voltage is given
    start: ComplexArray  # the voltages at no load
    polar: bool  # whether Newton's method may use power and polar form: not if any node is near zero volts
    # One entry for each admittance of a controlled element. Its value is moving_y[moving_first + state].
    moving_slot: IntArray
    moving_device: IntArray
    moving_first: IntArray
    moving_y: ComplexArray


class Ports(NamedTuple):
    """Pairs of nodes across which power is drawn, those of constant power first.

    What else the kernels need at each point comes as *inputs*: rows of power after the ports', summed as those are.
    """

    ends: IntArray  # (ports, 2)
    slots: IntArray  # (ports, 4): of (a, a), (a, b), (b, a) and (b, b)
    constant: int  # how many draw constant power
    model: FloatArray  # see gridloss.circuit.injections and gridloss.circuit.load_series
    #: (ports, 2): the output column to which a port's power counts, unless that is constant: drawn, and given.
    group: IntArray


class Ties(NamedTuple):
    """Pairs of nodes that bear on a generator's own node, in runs that begin at ``first``."""

    first: IntArray
    ends: IntArray  # (pairs, 2)
    slots: IntArray  # (pairs, 8): as in Ports, then (a, node), (b, node), (node, a), (node, b)
    weight: FloatArray


class Holders(NamedTuple):
    """Generators that hold a voltage. Each holder has a node of its own, whose "voltage" is its reactive power.

    A holder is one or more *plants*, and a plant is all the machines on one bus.
    """

    node: IntArray
    voltage: FloatArray
    remote: BoolArray  # whether some plant holds it from another bus
    sensed: Ties  # by holder: the weighted sum of these voltages is held
    first_plant: IntArray
    share: FloatArray  # by plant
    legs: Ties  # by plant, each with its share
    first_limit: int  # the input of the first plant's least and most Mvar


class Inverters(NamedTuple):
    """Generators whose power follows their voltage along curves, within a rating."""

    node: IntArray
    setting: FloatArray  # (inverters, INVERTER_COLUMNS)
    curve: IntArray  # (inverters, 3): where its volt-var points begin, where its volt-watt points do, and their end
    point: FloatArray  # (points, 3): voltage, value, and the slope from there on
    chord_slope: FloatArray  # (inverters, 2): the MW and Mvar drawn for each per unit, as the chord iteration has it
    sensed: Ties  # each weighted by 1 / rated
    legs: Ties  # each with its share
    port: IntArray  # by leg
    first_input: int  # each has two inputs: what is asked of it, and a rise in that


#: An inverter's settings, for power that it gives. A base of -1 stands for what is available.
RATING, MOST_P, LEAST_Q, MOST_Q, WATT_BASE, VAR_BASE_UP, VAR_BASE_DOWN = range(7)
CONSTANT_Q, VARS_FROM, FULL_VARS_FROM, PRIORITY, PICK = range(7, 12)
INVERTER_COLUMNS = 12
VAR_FIRST, WATT_FIRST, POWER_FACTOR_FIRST = range(3)


class Slack(NamedTuple):
    """The ports that share the slack with the reference source; none unless it is shared."""

    port: IntArray
    weight: FloatArray  # with own_weight, these add up to 1
    group: IntArray
    node: IntArray  # the reference source's
    own_weight: float
    schedule: int  # the input of the source's scheduled power, as a draw


class Responders(NamedTuple):
    """The generators whose real power is found in solving. With none, the kernels are given None, and compile less."""

    inverters: Inverters
    slack: Slack


class Probes(NamedTuple):
    """Weighted sums of node voltages: drops, currents, and what controls sense.

    Probe ``k`` is row ``first_row[k]`` of a sparse matrix or, on a controlled element, that plus the state.
    """

    first_row: IntArray
    device: IntArray
    start: IntArray
    node: IntArray
    weight: ComplexArray


class Meters(NamedTuple):
    """What is measured at a solved point, into which column of the output."""

    loss_probe: IntArray  # the loss is weight × |probe|²
    loss_ends: IntArray  # (terms, 2): unless negative, the voltage across these stands in for the probe
    loss_weight: FloatArray
    loss_group: IntArray
    loss_element: IntArray  # 2 × element, plus 1 for no-load loss
    loading: IntArray  # (elements, 2): an element's first and last probes of current over rating
    #: Those probes, squared, are at most the sum of its terms of loss, each times a gain, plus an offset. So most need
    #: never be read. These three are by term; at an element's last, ``bounded`` is its row, and else -1.
    bounded: IntArray
    loading_gain: FloatArray
    loading_offset: FloatArray
    unbounded: IntArray  # the rows of which nothing is known
    voltage_ends: IntArray  # (pairs, 2): where the lowest voltage is looked for
    voltage_weight: FloatArray  # 1 / rated²
    supply_probe: IntArray  # a current that a source gives
    supply_node: IntArray
    supply_column: IntArray  # of its MW; the next is its Mvar
    supply_port: IntArray  # (entries, 3): a port at a source's node, which of its ends, and the column
    first_supply: int  # the columns before it are the groups of loss and of power
    first_state: int  # the states of the devices, then the SUMMARY columns
    noise_mw: float  # what rounding alone can leave of the power balance


#: The last columns of the output. SURPLUS is filled in after the kernels.
SHARED, MIN_VOLTAGE, MAX_LOADING, HUNTING, SURPLUS, ITERATIONS, SOLVED = range(-7, 0)
SUMMARY_COLUMNS = 7


class Controls(NamedTuple):
    """The rules by which devices move. See :mod:`gridloss.circuit.controls` for each kind's settings."""

    kind: IntArray
    device: IntArray
    pick: IntArray  # which of its channels it follows: a position, or HIGHEST, LOWEST or MEAN
    setting: FloatArray  # (controls, SETTING_COLUMNS)
    first_channel: IntArray
    channel: IntArray  # (channels, 3): probes of the voltage, of the current, and of the local voltage
    start: FloatArray  # by device, as is the next
    last_state: FloatArray


HIGHEST, LOWEST, MEAN = -1, -2, -3
REGULATOR, STEPPED, STEPLESS, SEEKING, BY_VOLTAGE, BY_CURRENT, BY_KVAR, BY_POWER_FACTOR = range(8)
SETTING_COLUMNS = 7
#: Every kind's settings begin with the delays before its state is raised and lowered.
RAISE_DELAY, LOWER_DELAY = 0, 1
#: REGULATOR, in volts at the control. STEPLESS uses the first three, in per unit, its band being a share.
#: So does SEEKING, which knows no gain: its GAIN_PER_STATE is its first move towards a higher voltage.
SET_POINT, HALF_BAND, GAIN_PER_STATE, FIRST_HOUSE, MOST_STEPS = range(2, 7)
#: STEPPED, in per unit, with GAIN_PER_STATE.
BAND_BOTTOM, BAND_TOP = 2, 3
#: Capacitors. A power factor runs from 0 through 1 to 2, where it leads.
SWITCH_ON, SWITCH_OFF, ON_BELOW_V, OFF_ABOVE_V, STEP_KVAR = range(2, 7)
