"""Times ``gridloss.solve``, set-up included, beside its peers: ``python benchmarks/speed [PART ...]``.

Run it alone on the machine. It needs the ``bench`` extra, and for the per-phase part the test feeders in
``../shared/data``. It prints Markdown, and fails if a peer's losses disagree.
A part may also be one network: ``python benchmarks/speed case118 ckt5 --ratios-only``.
"""

import argparse
import logging
import os
import time
import warnings
from functools import partial

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[_variable] = "1"

import kernel_rate  # noqa: E402
import numpy as np  # noqa: E402
import peers  # noqa: E402
import structlog  # noqa: E402

import cases  # noqa: E402
import gridloss  # noqa: E402
from gridloss.circuit import compile_circuit  # noqa: E402

#: About how long a peer is timed for in each round. A slow one solves only as many points as fit.
PEER_SECONDS = 0.7
ROUNDS = 7
#: How closely the sum of a peer's losses must agree. lightsim2grid's and power-grid-model's transformers differ a
#: little from pandapower's. With controls on, OpenDSS carries its taps from hour to hour; gridloss settles afresh.
AGREEMENT = {"runpp_loop": 1e-6, "lightsim2grid": 1e-4, "power_grid_model": 1e-3, "opendss": 1e-4}
AGREEMENT_WITH_CONTROLS = 0.02


def medians(*functions):
    """The median seconds of each, run in turn so that a slow spell of the machine falls on all alike."""
    return np.median([[peers.timed(function)[0] for function in functions] for _ in range(ROUNDS)], axis=0)


def time_peer(peer, case, loss_mw):
    """The peer's fastest setting that agrees: its name, seconds a point, ratio to ours, and difference in loss.

    The two take turns, and the figures are medians.
    """
    allowed = AGREEMENT_WITH_CONTROLS if case.controls == "settle" else AGREEMENT[peer.__name__]
    settings = peer(case)
    trials = {name: min((solve(24) for _ in range(3)), key=lambda run: run[0]) for name, solve in settings.items()}
    name = min((name for name in trials if np.isfinite(trials[name][1]).all()), key=lambda name: trials[name][0])
    points = int(np.clip(PEER_SECONDS / trials[name][0] * 24, 24, case.points))
    rounds = []
    for _ in range(ROUNDS):
        seconds, theirs = settings[name](points)
        ours = [peers.timed(case.solve)[0]]
        while sum(ours) < PEER_SECONDS / 2:
            ours.append(peers.timed(case.solve)[0])
        rounds.append((seconds / points, seconds / points / np.median(ours) * case.points))
    difference = abs(theirs.sum() / loss_mw[: len(theirs)].sum() - 1)
    if not difference <= allowed:
        raise SystemExit(f"{case.name}: {peer.__name__} differs by {difference:.1e}, which is over {allowed:g}.")
    return name, *np.median(rounds, axis=0), difference


def own_columns(case, result):
    """gridloss's seconds, and the columns from the set-up on."""
    alone = gridloss.solve(case.net, **case.head(480), controls=case.controls)
    np.testing.assert_allclose(alone.loss_mw, result.loss_mw[:480], rtol=1e-6)
    circuit = compile_circuit(case.net, case.controls)
    ours, two, with_mlf, set_up, bare, bare_two = medians(
        case.solve,
        partial(case.solve, threads=2),
        partial(case.solve, mlf=True),
        partial(compile_circuit, case.net, case.controls),
        *(partial(gridloss.solve, circuit, **case.series, threads=threads) for threads in (1, 2)),
    )
    return ours, f"{set_up * 1000:,.0f} ms | ×{with_mlf / ours:.2f} | ×{ours / two:.2f} | ×{bare / bare_two:.2f}"


def compare(names, ratios_only):
    heads = "Case | Points | gridloss | Set-up | With MLFs | Two threads | Without set-up"
    print(f"| {heads} | Peer | Peer's time | Ratio | Losses differ |")
    print("|---|--:|--:|--:|--:|--:|--:|---|--:|--:|--:|")
    for case, rivals in (timed for name in names for timed in made(name)):
        result = case.solve(threads=2)
        assert result.complete, f"{case.name}: some points have no solution"
        ours, columns = (*medians(case.solve), " | " * 3) if ratios_only else own_columns(case, result)
        own = f"{case.name} | {case.points:,} | {ours / case.points * 1e6:,.1f} µs | {columns}"
        for peer in rivals:
            setting, each, ratio, difference = time_peer(peer, case, result.loss_mw)
            theirs = f"{peer.__name__} ({setting}) | {each * 1e6:,.0f} µs"
            print(f"| {own} | {theirs} | **{ratio:,.1f}** | {difference:.0e} |", flush=True)
            own = " | " * 6


def made(name):
    """The cases of one network, each with its peers."""
    if name in cases.SIMBENCH:
        yield cases.simbench_case(name), (peers.lightsim2grid, peers.power_grid_model, peers.runpp_loop)
    elif name in cases.SCRIPTS:
        yield from ((cases.feeder_case(name, mode), (peers.opendss,)) for mode in ("fixed", "settle"))
    else:
        yield cases.meshed_case(name), (peers.lightsim2grid,)


def scaling():
    print("| Synthetic radial network | Time, over the first row's |\n|---|--:|")
    first = None
    for size in ((500, 3000), (500, 30000), (5000, 3000)):
        case = cases.radial_case(*size)
        (seconds,) = medians(case.solve)
        first = first or seconds
        print(f"| {case.name} | ×{seconds / first:.1f} |", flush=True)


def reading():
    script = cases.FEEDERS / cases.SCRIPTS["ieee8500"]
    gridloss.solve(gridloss.read_network(cases.FEEDERS / cases.SCRIPTS["ieee123"]))
    seconds, _ = peers.timed(lambda: gridloss.solve(gridloss.read_network(script)))
    print(f"Reading IEEE 8500 and solving one point, beyond imports: {seconds:.2f} s.")


NETWORKS = {"balanced": cases.SIMBENCH, "per_phase": cases.SCRIPTS, "meshed": cases.GRIDS}
OTHERS = {"scaling": scaling, "reading": reading, "rate": kernel_rate.report}
PARTS = [*NETWORKS, *(name for names in NETWORKS.values() for name in names), *OTHERS]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--processor-time", action="store_true", help="for a busy machine; threads then show no gain")
    parser.add_argument("--ratios-only", action="store_true", help="leave out set-up, MLFs and threads")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if arguments.processor_time:
        peers.clock = time.process_time
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    parts = arguments.parts or [*NETWORKS, *OTHERS]
    if chosen := [name for part in parts if part not in OTHERS for name in NETWORKS.get(part, [part])]:
        compare(chosen, arguments.ratios_only)
    for part in (part for part in parts if part in OTHERS):
        print(f"\n### {part}\n")
        OTHERS[part]()
