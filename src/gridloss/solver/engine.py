"""Runs the kernels: chooses the method, shares the points among threads, and tries failed points again."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event, Lock

import numpy as np

from gridloss.arrays import ComplexArray, FloatArray, IntArray
from gridloss.circuit import Circuit, layout
from gridloss.circuit.pattern import slot_count
from gridloss.solver.kernels.data import (
    CAREFUL,
    CHORD,
    NEWTON,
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
from gridloss.solver.kernels.lanes import WIDTH, allocate
from gridloss.solver.kernels.loads import row_lines
from gridloss.solver.kernels.sweep import controls_at, rough_at, sites_at, sweep
from gridloss.solver.points import Points
from gridloss.solver.references import LoadBand, linearise, unlinearised

#: The chord iteration stops when no voltage changes by more than this, in per unit.
TOLERANCE_PU = 1e-8
#: Nodes × points in one call of the kernel: a few hundredths of a second, between which Ctrl-C can act.
_CHUNK = 1_500_000
#: The step at which the chord iteration first asks whether the controls can decide.
_DECIDING_PU = 3e-5
#: For so few, a reference does not pay.
_FEW_POINTS = 2 * WIDTH
_MOST_CHORD_ITERATIONS = 80
#: In polar form, by when Newton's method would have been quicker.
_MOST_POLAR_ITERATIONS = 40

Progress = Callable[[int], object]
Watch = Callable[[Work, IntArray], object]


@dataclass(frozen=True)
class Settings:
    """How to solve."""

    q_limits: bool | None = None
    threads: int = 1
    tolerance_pu: float = TOLERANCE_PU
    progress: Progress | None = None
    #: The voltages to start from, at which the sources' buses are then held as infinite buses.
    infinite_bus: ComplexArray | None = None
    #: The states in which to hold the devices, in place of settling them.
    states: FloatArray | None = None
    #: Is shown each block as it is solved, by any thread, with the points in its first lanes. One may have failed.
    watch: Watch | None = None


@dataclass(frozen=True)
class Outcome:
    """The kernels' results."""

    out: FloatArray  # (points, columns)
    element_loss: FloatArray  # (periods, 2 × elements + 2)
    voltage: ComplexArray  # by node, at the last point that the first thread tried


def run(circuit: Circuit, points: Points, sites: Sites, period: IntArray, settings: Settings) -> Outcome:
    """Solve every point: by the chord iteration where that pays, else or after that by Newton's method.

    The points must have been through :func:`gridloss.solver.reactive.with_limits`.
    """
    return _Run(circuit, points, sites, period, settings).solve()


class _Run:
    def __init__(self, circuit: Circuit, points: Points, sites: Sites, period: IntArray, settings: Settings) -> None:
        self.circuit, self.points, self.sites, self.period, self.settings = (
            circuit,
            points,
            sites,
            period,
            settings,
        )
        # Near a jump in its power a load has two solutions, a little apart. So that a point always finds the same
        # one, it must then take the same path to it, whatever other points are being solved.
        self.one_path = circuit.injections.jumps
        self.controls = circuit.controls
        if settings.states is not None:
            self.controls = circuit.controls._replace(kind=circuit.controls.kind[:0], start=settings.states)
        inverters, slack = circuit.responders
        # What is None is not compiled. There are three variants: with neither of these, with holders, and with both.
        self.responders = circuit.responders if len(inverters.node) or len(slack.port) else None
        self.holders = circuit.holders if len(circuit.holders.node) or self.responders else None
        start = circuit.matrix.start if settings.infinite_bus is None else settings.infinite_bus
        starts = [start] if circuit.stored is None or settings.infinite_bus is not None else [circuit.stored, start]
        #: Where Newton's method starts, in turn. The last is at no load.
        self.starts = [unlinearised(np.column_stack([voltage.real, voltage.imag])) for voltage in starts]
        self.columns = circuit.meters.first_state + len(circuit.devices) + layout.SUMMARY_COLUMNS
        self.out = np.empty((self.columns, points.count)).T
        threads = min(settings.threads, -(-points.count // WIDTH) or 1)
        self.works = [self._work() for _ in range(threads)]
        self.singles = [self._singles() for _ in range(threads)]
        self.parts: dict[int, KernelParts] = {}
        shape = (period.max(initial=0) + 1, 2 * len(circuit.accounts.element_columns["index"]) + 2)
        self.element_losses = [np.zeros(shape) for _ in range(threads)]

    def solve(self) -> Outcome:
        todo = np.arange(self.points.count)
        progress = self.settings.progress
        for method, start in self._attempts():
            bands = start if isinstance(start, list) else [LoadBand(todo, start)]
            self._share_out(method, bands, progress)
            todo, progress = todo[self.out[todo, layout.SOLVED] == 0], None
            if not len(todo):
                break
        element_loss = self.element_losses[0]
        for other in self.element_losses[1:]:
            element_loss += other
        return Outcome(self.out, element_loss, self.works[0].voltage[:, :, 0] @ np.array([1, 1j]))

    def _attempts(self) -> Iterator[tuple[int, list[LoadBand] | Shared]]:
        """Each method in turn: the first with its bands of points, if it has any, and the others with their start."""
        cold = self.starts[-1]
        if self._chord_pays() and (bands := linearise(self.circuit, self.points, self.one_path, self._references)):
            if self.one_path:
                bands = [LoadBand(points, shared._replace(voltage=cold.voltage)) for points, shared in bands]
            yield CHORD, bands
        for method in (NEWTON, CAREFUL) if len(self.circuit.holders.node) and self.points.q_limits else (NEWTON,):
            yield from ((method, start) for start in self.starts)
        yield RAMP, cold

    def _chord_pays(self) -> bool:
        c, many = self.circuit, self.points.count > _FEW_POINTS
        if len(c.holders.node):
            hindered = self.points.q_limits or self.responders or len(c.matrix.moving_slot) or self.one_path
            return many and c.matrix.polar and not hindered
        return not len(c.responders.slack.port) and (many or (self.one_path and self.points.count > 0))

    def _references(self, points: Points, block: IntArray) -> Work:
        """Solve a block by Newton's method, and linearise there."""
        work = self.works[0]._replace(
            column=allocate(points.width, 1),
            selected=allocate(2 * len(self.circuit.ports.ends), 4),
            ahead=_cache_lines(points),
        )
        for start in self.starts[-1:] if self.one_path else self.starts:
            self._call(REFERENCE, LoadBand(block, start), points.demand, work, 0)
            if work.out[layout.SOLVED, 0].any():
                break
        return work

    def _share_out(self, method: int, bands: list[LoadBand], progress: Progress | None) -> None:
        threads, count = len(self.works), sum(len(band.points) for band in bands)
        even_share = -(-count // (threads * WIDTH * (4 if threads > 1 else 1)))
        size = WIDTH * max(min(max(_CHUNK // self.circuit.pattern.size // WIDTH, 16), even_share), 1)
        chunks = (LoadBand(todo[at : at + size], shared) for todo, shared in bands for at in range(0, len(todo), size))
        lock, stop, watch, demand = Lock(), Event(), self.settings.watch, self.points.demand

        def serve(thread: int) -> None:
            while not stop.is_set():
                with lock:
                    band = next(chunks, None)
                if band is None:
                    return
                chunk, step, work = band.points, size if watch is None else WIDTH, self.works[thread]
                for block in (chunk[at : at + step] for at in range(0, len(chunk), step)):
                    self._call(method, LoadBand(block, band.shared), demand, work, thread)
                    if watch is not None:
                        watch(work, block)
                if progress is not None:
                    with lock:
                        progress(len(chunk))

        if threads == 1 or count <= size:
            serve(0)
            return
        with ThreadPoolExecutor(threads - 1) as pool:
            others = [pool.submit(serve, thread) for thread in range(1, threads)]
            try:
                serve(0)
            finally:
                stop.set()
            for other in others:
                other.result()

    def _call(self, method: int, band: LoadBand, demand: Demand, work: Work, thread: int) -> None:
        c, settings = self.circuit, self.settings
        # From a start near collapse, Newton's method may find the low-voltage solution. The chord cannot.
        # In polar form the reference is the better start.
        warm = method == CHORD and not self.one_path and not len(c.holders.node)
        task = KernelTask(
            method=method,
            points=band.points,
            first_held=c.matrix.first_held if settings.infinite_bus is None else c.matrix.first_source,
            q_limits=bool(self.points.q_limits),
            warm=warm,
            # Inverters' curves bend, so that a step says little of the error.
            deciding_pu=_DECIDING_PU if warm and len(self.controls.kind) and self.responders is None else 0.0,
            tolerance=settings.tolerance_pu,
            most_iterations=_MOST_POLAR_ITERATIONS if len(c.holders.node) else _MOST_CHORD_ITERATIONS,
            period=self.period,
            element_loss=self.element_losses[thread],
            out=self.out.T,
        )
        arrays = (c.pattern, c.matrix, c.ports, self.holders, self.responders, c.probes, c.meters, self.controls)
        if method not in self.parts:
            self.parts[method] = self._parts(band.shared, demand, work, task)
        sweep(*arrays, demand, self.sites, band.shared, self.singles[thread], work, self.parts[method], task)

    def _parts(self, shared: Shared, demand: Demand, work: Work, task: KernelTask) -> KernelParts:
        """Those that a task needs, compiled now if they never have been."""
        c, controls, rough, sites = self.circuit, 0, 0, 0
        if len(self.controls.kind):
            controls = controls_at(self.controls, c.probes, work)
        # Single precision saves little in the short rounds of control, or on the way to a tighter tolerance.
        pays = self.points.count > _FEW_POINTS and not task.deciding_pu and task.tolerance >= TOLERANCE_PU
        if task.method == CHORD and self.holders is None and pays:
            rough = rough_at(c.pattern, c.ports, self.singles[0], work, shared.rough, task)
        if task.method != REFERENCE and len(work.site):
            sites = sites_at(c.pattern, c.matrix, c.ports, self.holders, self.responders, demand, self.sites, work)
        return KernelParts(controls, rough, sites)

    def _singles(self) -> Singles:
        nodes, ports = self.circuit.pattern.size + 1, self.circuit.ports
        shift, current, power = (allocate(count, 2, np.float32) for count in (nodes, nodes, len(ports.ends)))
        with np.errstate(over="ignore"):  # a limit that large is as good as none
            return Singles(shift, current, power, ports.model.astype(np.float32))

    def _work(self) -> Work:
        c = self.circuit
        nodes, slots, devices = c.pattern.size + 1, slot_count(c.pattern), len(c.devices)
        holders, inverters = c.holders, c.responders.inverters
        gives_back = len(self.sites.mlf) and (len(self.sites.pair) or len(self.sites.inverter))
        return Work(
            voltage=allocate(nodes, 2),
            current=allocate(nodes, 2),
            warm=allocate(nodes, 2),
            factors=allocate(slots, 4),
            selected=allocate(slots if gives_back else 0, 4),
            column=allocate(self.points.width, 1),
            power=allocate(holders.first_limit + len(holders.share), 2),
            limited=allocate(len(holders.node), 1),
            gradient=allocate(len(inverters.sensed.ends), 2),
            swing=allocate(len(inverters.node), 2),
            state=allocate(devices, 1),
            motion=allocate(4 * devices, 1),
            wanted=allocate(len(c.controls.kind), 1),
            sensed=allocate(1 + c.controls.channel.size, 2),
            loss=allocate(len(c.meters.loss_probe), 1),
            site=allocate(self.sites.power.shape[1], 4),
            out=allocate(self.columns, 1),
            points=np.zeros(WIDTH, dtype=np.int64),
            next_points=np.zeros(WIDTH, dtype=np.int64),
            ahead=_cache_lines(self.points),
            busiest=np.zeros(1, dtype=np.int64),
        )


def _cache_lines(points: Points) -> IntArray:
    """Room for the address of every cache line that a block's rows of the demand may touch."""
    widths = (table.shape[1] for table in points.demand.tables)
    return np.zeros(WIDTH * sum(row_lines.py_func(width) for width in widths), dtype=np.int64)
