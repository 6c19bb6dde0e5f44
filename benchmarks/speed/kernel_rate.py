"""The arithmetic rate of the chord iteration, beside the most that the core can do."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import peers
from numba import njit

import cases
from gridloss.circuit import compile_circuit
from gridloss.solver.batch import solve_points
from gridloss.solver.engine import Settings
from gridloss.solver.kernels.lanes import WIDTH, add_product, spread, total
from gridloss.solver.points import read_points

_ROUNDS = 50_000_000
_CHAINS = 6
# Floating-point operations for one point in one iteration; a multiply-add counts as two.
_PER_PORT = 3 + 1 + 8 + 6 + 4  # |u|², its reciprocal, D·u, conj(S)·u, the current
_PER_EDGE = 8 + 8  # one 2×2 product in each sweep
_PER_NODE = 6 + 2 + 3 + 1  # the pivot, the change, its square, the largest


@njit(nogil=True)
def _multiply_adds(rounds, step):
    """Enough independent chains to keep every multiply-add unit busy."""
    x = spread(step)
    a, b, c, d, e, f = x + 1.0, x + 2.0, x + 3.0, x + 4.0, x + 5.0, x + 6.0
    for _ in range(rounds):
        a, b, c = add_product(a, a, x), add_product(b, b, x), add_product(c, c, x)
        d, e, f = add_product(d, d, x), add_product(e, e, x), add_product(f, f, x)
    return total(a + b + c + d + e + f)


def report():
    _multiply_adds(1, 1e-12)
    seconds = min(peers.timed(lambda: _multiply_adds(_ROUNDS, 1e-12))[0] for _ in range(3))
    peak = 2 * WIDTH * _CHAINS * _ROUNDS / seconds
    with ThreadPoolExecutor(2) as pool:
        both = min(peers.timed(lambda: list(pool.map(_multiply_adds, [_ROUNDS] * 2, [1e-12] * 2)))[0] for _ in range(3))
    print(f"Peak, from a loop of nothing but multiply-adds: {peak / 1e9:.1f} GFLOP/s.")
    print(f"Two threads of that loop do ×{2 * seconds / both:.2f} of one.\n")
    print("| Synthetic radial network | One iteration, GFLOP/s | Of peak |\n|---|--:|--:|")
    for size in ((100, 20000), (5000, 1000)):
        case = cases.radial_case(*size)
        circuit = compile_circuit(case.net)
        points = read_points(circuit, None, case.series, None)

        def run(tolerance_pu, circuit=circuit, points=points):
            settings = Settings(tolerance_pu=tolerance_pu)
            runs = [peers.timed(lambda: solve_points(circuit, points, settings)[0].iterations.sum()) for _ in range(6)]
            return np.array(min(runs))

        # The difference between two tight tolerances is iterations in double precision, and nothing else.
        seconds, iterations = run(1e-14) - run(1e-9)
        each = seconds / iterations
        counts = np.array([len(circuit.ports.ends), len(circuit.pattern.row), circuit.pattern.size])
        rate = counts @ [_PER_PORT, _PER_EDGE, _PER_NODE] / each
        print(f"| {size[0]:,} buses | {rate / 1e9:.1f} | {rate / peak:.0%} |", flush=True)
