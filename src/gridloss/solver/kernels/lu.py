"""Sparse LU on 2×2 blocks, in a fixed order without pivoting.

After :func:`factor`, a diagonal slot holds the pivot's inverse, and L and U both have a unit diagonal.
"""

from numba import uintp  # an unsigned index spares numba's test for a negative one

from gridloss.arrays import ComplexArray, FloatArray
from gridloss.circuit.pattern import Pattern
from gridloss.jit import inlined, kernel
from gridloss.solver.kernels.lanes import (
    Phasor,
    Real,
    block,
    following,
    inner,
    inverse,
    load_block,
    load_phasor,
    maximum,
    spread,
    store,
    sub_product,
    transposed,
)


@kernel
def factor(pattern: Pattern, a: FloatArray, first: int, last: int) -> None:
    """Eliminate the nodes from ``first`` up to ``last``. The later ones are left with the Schur complement."""
    size = pattern.size
    for j in range(first, last):
        pivot = inverse(load_block(a, j))
        store(a, j, pivot)
        begin, end = size + 2 * pattern.start[j], size + 2 * pattern.start[j + 1]
        for slot in range(begin + 1, end, 2):
            store(a, slot, pivot * load_block(a, slot))
        update = pattern.target_start[j]
        for slot in range(begin, end, 2):
            lower = load_block(a, slot)
            for upper in range(begin + 1, end, 2):
                target = pattern.target[update]
                store(a, target, sub_product(load_block(a, target), lower, load_block(a, upper)))
                update += 1
            store(a, slot, lower * pivot)


@inlined
def forward(pattern: Pattern, a: FloatArray, x: FloatArray, first: int, last: int) -> None:
    """Apply the inverse of L's columns from ``first`` up to ``last``."""
    size, start, row = pattern.size, pattern.start, pattern.row
    edge = start[first]
    for j in range(first, last):
        value, end = load_phasor(x, j), start[uintp(j + 1)]
        while edge < end:
            i = row[uintp(edge)]
            store(x, i, sub_product(load_phasor(x, i), load_block(a, size + 2 * edge), value))
            edge = following(edge)


@inlined
def forward_all(pattern: Pattern, a: FloatArray, x: FloatArray, last: int) -> None:
    """As :func:`forward` from the first node, and quicker on those that have one edge."""
    knot, to_edge = min(pattern.first_knot, last), pattern.start[pattern.first] - pattern.first
    for j in range(pattern.first, knot):
        i, lower = pattern.row[uintp(j + to_edge)], load_block(a, pattern.size + 2 * (j + to_edge))
        store(x, i, sub_product(load_phasor(x, i), lower, load_phasor(x, j)))
    forward(pattern, a, x, knot, last)


@inlined
def unknown(pattern: Pattern, a: FloatArray, b: FloatArray, x: FloatArray, j: int) -> Phasor:
    """One step of back-substitution: ``x[j]``, from ``b`` after :func:`forward` and from the later ``x``."""
    value = load_block(a, j) * load_phasor(b, j)
    size, row, edge, end = pattern.size, pattern.row, pattern.start[uintp(j)], pattern.start[uintp(j + 1)]
    while edge < end:
        value = sub_product(value, load_block(a, size + 2 * edge + 1), load_phasor(x, row[uintp(edge)]))
        edge = following(edge)
    return value


@inlined
def _replace(b: FloatArray, x: FloatArray, j: int, value: Phasor, change: Real) -> Real:
    step = value - load_phasor(x, j)
    store(x, j, value)
    store(b, j, spread(0j))
    return maximum(change, inner(step, step))


@inlined
def substitute(
    pattern: Pattern, a: FloatArray, b: FloatArray, x: FloatArray, first: int, last: int, change: Real
) -> Real:
    """Back-substitute into ``x``, clearing ``b`` behind. Give the largest squared change, or ``change`` if larger."""
    for j in range(last - 1, first - 1, -1):
        change = _replace(b, x, j, unknown(pattern, a, b, x, j), change)
    return change


@inlined
def substitute_all(pattern: Pattern, a: FloatArray, b: FloatArray, x: FloatArray, last: int, change: Real) -> Real:
    """As :func:`substitute` down to the first node, and quicker on those that have one edge."""
    knot, to_edge = min(pattern.first_knot, last), pattern.start[pattern.first] - pattern.first
    change = substitute(pattern, a, b, x, knot, last, change)
    for j in range(knot - 1, pattern.first - 1, -1):
        i, upper = pattern.row[uintp(j + to_edge)], load_block(a, pattern.size + 2 * (j + to_edge) + 1)
        change = _replace(b, x, j, sub_product(load_block(a, j) * load_phasor(b, j), upper, load_phasor(x, i)), change)
    return change


@kernel
def restore_idle(pattern: Pattern, y: ComplexArray, voltage: FloatArray) -> None:
    """Work out the voltages of the nodes that were eliminated beforehand."""
    size, start, row = pattern.size, pattern.start, pattern.row
    for j in range(pattern.first - 1, -1, -1):
        value, edge, end = spread(0j), start[uintp(j)], start[uintp(j + 1)]
        while edge < end:
            value = sub_product(value, y[uintp(size + 2 * edge + 1)], load_phasor(voltage, row[uintp(edge)]))
            edge = following(edge)
        store(voltage, j, value)


@kernel
def adjoint(pattern: Pattern, a: FloatArray, x: FloatArray, free: int) -> None:
    """Given ``x`` from node ``free`` on, set the rest so that ``Aᵀx`` is zero there. Only L is needed."""
    for j in range(free - 1, pattern.first - 1, -1):
        value = spread(0j)
        for edge in range(pattern.start[j], pattern.start[j + 1]):
            lower = transposed(load_block(a, pattern.size + 2 * edge))
            value = sub_product(value, lower, load_phasor(x, pattern.row[edge]))
        store(x, j, value)


@kernel
def selected_inverse(pattern: Pattern, a: FloatArray, z: FloatArray, free: int) -> None:
    """The entries, on the pattern, of the inverse of the first ``free`` rows and columns (Takahashi's method)."""
    size, zero = pattern.size, block(0.0, 0.0, 0.0, 0.0)
    for slot in range(free, size):
        store(z, slot, zero)
    for slot in range(size + 2 * pattern.start[free], len(z)):
        store(z, slot, zero)
    for j in range(free - 1, pattern.first - 1, -1):
        first, count = size + 2 * pattern.start[j], pattern.start[j + 1] - pattern.start[j]
        targets, diagonal = pattern.target_start[j], load_block(a, j)
        for p in range(count):
            lower, upper = zero, zero
            for q in range(count):
                lower = sub_product(
                    lower,
                    load_block(z, pattern.target[targets + p * count + q]),
                    load_block(a, first + 2 * q),
                )
                upper = sub_product(
                    upper,
                    load_block(a, first + 2 * q + 1),
                    load_block(z, pattern.target[targets + q * count + p]),
                )
            store(z, first + 2 * p, lower)
            store(z, first + 2 * p + 1, upper)
            diagonal = sub_product(diagonal, load_block(a, first + 2 * p + 1), lower)
        store(z, j, diagonal)
