"""Numbers that hold one value for each operating point of a block, as types that numba compiles to SIMD.

With these a kernel reads like the code for one point, and yet always vectorises. There are three sizes:

* ``Real``: stored as ``array[index, 1, WIDTH]``.
* ``Phasor``: real and imaginary parts, ``array[index, 2, WIDTH]``. Floats and complex numbers mix with both.
* ``Block``: a real 2×2 matrix that acts on phasors, ``array[index, 4, WIDTH]``. A load's current is not a
  complex-linear function of its voltage, so a Jacobian needs these.

They are of double precision, unless all that they are made from is single.
Comparing reals gives a ``Mask``, which :func:`where` takes.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gridloss.solver.kernels.addresses import opaque

#: Operating points in a block: two AVX2 registers, which hides the latency of a chain of multiply-adds.
WIDTH = 8
#: For annotations: inside a kernel these are numba's types.
Real: TypeAlias = Any
Phasor: TypeAlias = Any
Block: TypeAlias = Any
Mask: TypeAlias = Any

_I32 = ir.IntType(32)
_FLAGS = ("contract",)


def allocate(count: int, parts: int, precision: type = np.float64) -> np.ndarray:
    """Zeroed storage for ``count`` values of one size, aligned to cache lines."""
    spare: np.ndarray = np.zeros(count * parts * WIDTH + 16, dtype=precision)
    skip = -spare.ctypes.data % 64 // spare.itemsize
    return spare[skip : skip + count * parts * WIDTH].reshape(count, parts, WIDTH)


class _Lanes(types.Type):
    def __init__(self, parts: int, dtype: Any = types.float64) -> None:
        self.parts, self.dtype = parts, dtype
        super().__init__(f"Lanes{parts}x{dtype}")


class _Mask(types.Type):
    pass


_REAL, _PHASOR, _BLOCK, _MASK = _Lanes(1), _Lanes(2), _Lanes(4), _Mask("LaneMask")


def _vector(dtype: Any) -> Any:
    return ir.VectorType(ir.DoubleType() if dtype == types.float64 else ir.FloatType(), WIDTH)


def _precision(kinds: Sequence[Any]) -> Any:
    """That of the widest lanes; with none, single if some number is."""
    given = [kind.dtype for kind in kinds if isinstance(kind, _Lanes)]
    return max(given) if given else types.float32 if types.float32 in kinds else types.float64


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(_vector(lanes.dtype), lanes.parts))


@register_model(_Mask)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, mask: _Mask) -> None:
        super().__init__(manager, mask, ir.VectorType(ir.IntType(1), WIDTH))


class _Code:
    """Emits instructions on values held as lists of vectors: one for each part."""

    def __init__(self, context: Any, builder: Any, dtype: Any) -> None:
        self.context, self.builder, self.dtype, self.vector = context, builder, dtype, _vector(dtype)

    def splat(self, scalar: Any) -> Any:
        first = self.builder.insert_element(self.vector(ir.Undefined), scalar, _I32(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_I32, WIDTH)(None))

    def shuffle(self, a: Any, b: Any, picks: Iterable[int]) -> Any:
        """The picked elements of two vectors laid end to end."""
        listed = list(picks)
        return self.builder.shuffle_vector(a, b, ir.VectorType(_I32, len(listed))(listed))

    def joined(self, vectors: list[Any]) -> Any:
        if len(vectors) == 1:
            return vectors[0]
        a, b = self.joined(vectors[: len(vectors) // 2]), self.joined(vectors[len(vectors) // 2 :])
        return self.shuffle(a, b, range(2 * a.type.count))

    def unpack(self, kind: Any, value: Any) -> Any:
        if isinstance(kind, _Lanes):
            parts = [self.builder.extract_value(value, part) for part in range(kind.parts)]
            convert = self.builder.fpext if kind.dtype < self.dtype else self.builder.fptrunc
            return parts if kind.dtype == self.dtype else [convert(part, self.vector) for part in parts]
        if isinstance(kind, types.Complex):
            return [self.unpack(kind.underlying_float, self.builder.extract_value(value, part))[0] for part in range(2)]
        if isinstance(kind, types.Number):
            return [self.splat(self.context.cast(self.builder, value, kind, self.dtype))]
        return value

    def pack(self, parts: Any) -> Any:
        return cgutils.pack_array(self.builder, parts) if isinstance(parts, list) else parts

    def dot(self, *terms: tuple[int, Any, Any], onto: Any = None) -> Any:
        """``onto + Σ sign·a·b``, in an order that fuses into multiply-adds."""
        for sign, a, b in terms:
            product = self.builder.fmul(a, b, flags=_FLAGS)
            if onto is None:
                onto = product if sign > 0 else self.builder.fneg(product)
            else:
                onto = (self.builder.fadd if sign > 0 else self.builder.fsub)(onto, product, flags=_FLAGS)
        return onto

    def product(self, a: list[Any], b: list[Any], onto: list[Any] | None = None, sign: int = 1) -> list[Any]:
        if len(a) == 1 or len(b) == 1:
            terms = [[(sign, x, y)] for x in a for y in b]
        elif len(a) == 2:
            terms = [[(sign, a[0], b[0]), (-sign, a[1], b[1])], [(sign, a[0], b[1]), (sign, a[1], b[0])]]
        else:
            step = len(b) // 2
            terms = [[(sign, a[2 * i + k], b[step * k + j]) for k in (0, 1)] for i in (0, 1) for j in range(step)]
        return [self.dot(*part, onto=onto[k] if onto else None) for k, part in enumerate(terms)]

    def each(self, name: str, a: list[Any], b: list[Any]) -> list[Any]:
        return [getattr(self.builder, name)(x, y, flags=_FLAGS) for x, y in zip(a, b, strict=True)]

    def call(self, name: str, value: Any) -> list[Any]:
        declared = cgutils.get_or_insert_function(
            self.builder.module,
            ir.FunctionType(self.vector, [self.vector]),
            f"llvm.{name}.v{WIDTH}f{self.dtype.bitwidth}",
        )
        return [self.builder.call(declared, [value])]

    def address(self, kind: Any, array: Any, offset: Any) -> Any:
        return self.builder.gep(self.context.data_model_manager[kind].get(self.builder, array, "data"), [offset])

    def part_addresses(self, kind: Any, array: Any, index: Any, parts: int) -> list[Any]:
        first = self.address(kind, array, self.builder.mul(index, index.type(parts * WIDTH)))
        vectors = self.builder.bitcast(first, self.vector.as_pointer())
        return [self.builder.gep(vectors, [_I32(part)]) for part in range(parts)]

    def bits(self, mask: Any) -> Any:
        return self.builder.bitcast(mask, ir.IntType(WIDTH))


def _parts(kind: Any) -> int:
    return kind.parts if isinstance(kind, _Lanes) else 2 if isinstance(kind, types.Complex) else 1


def _widest(*kinds: Any) -> _Lanes:
    return _Lanes(max(_parts(kind) for kind in kinds))


def _precise(result: Any, dtype: Any) -> Any:
    return _Lanes(result.parts, dtype) if isinstance(result, _Lanes) else result


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code = _Code(context, builder, getattr(signature.return_type, "dtype", _precision(signature.args)))
        return code.pack(emit(code, *map(code.unpack, signature.args, values)))

    return lower


def _binary(operators: tuple[Any, ...], emit: Callable[..., Any], result: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        numeric = all(isinstance(kind, _Lanes | types.Number) for kind in (a, b))
        return _precise(result(a, b), _precision((a, b))) if numeric and _Lanes in (type(a), type(b)) else None

    for function in operators:
        type_callable(function)(lambda _: typer)
        for pair in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            lower_builtin(function, *pair)(_lowering(emit))


def _product_type(a: Any, b: Any) -> _Lanes:
    return _PHASOR if (_parts(a), _parts(b)) == (4, 2) else _widest(a, b)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda code, a, b: code.builder.fcmp_ordered(sign, a[0], b[0])


_binary((operator.add, operator.iadd), lambda code, a, b: code.each("fadd", a, b), _widest)
_binary((operator.sub, operator.isub), lambda code, a, b: code.each("fsub", a, b), _widest)
_binary((operator.mul, operator.imul), _Code.product, _product_type)
_binary((operator.truediv,), lambda code, a, b: code.each("fdiv", a, b), _widest)
for _function, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.eq, "==")):
    _binary((_function,), _comparison(_sign), lambda a, b: _MASK)
for _function, _name in ((operator.and_, "and_"), (operator.or_, "or_")):
    type_callable(_function)(lambda _: lambda a, b: _MASK if a == b == _MASK else None)
    lower_builtin(_function, _Mask, _Mask)(_lowering(lambda code, a, b, name=_name: getattr(code.builder, name)(a, b)))


def _function_of(result: Any, emit: Callable[..., Any], precision: Callable[..., Any] = _precision) -> Any:
    """A function of lanes and numbers. ``result`` is its type, or gives that from the arguments' types."""

    def typer(_context: Any, *kinds: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _lowering(emit)(context, builder, result_type(*kinds), cgutils.unpack_tuple(builder, values[0]))

        result_type = _precise(result if isinstance(result, types.Type) else result(*kinds), precision(kinds))
        return result_type(types.StarArgTuple(kinds)), lower

    return intrinsic(typer)


def _inverse(code: _Code, a: list[Any]) -> list[Any]:
    scale = code.builder.fdiv(code.vector([1.0] * WIDTH), code.dot((1, a[0], a[3]), (-1, a[1], a[2])))
    return [code.dot((sign, a[part], scale)) for sign, part in ((1, 3), (-1, 1), (-1, 2), (1, 0))]


def _select(code: _Code, mask: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return [code.builder.select(mask, x, y) for x, y in zip(a, b, strict=True)]


def _maximum(code: _Code, a: list[Any], b: list[Any]) -> list[Any]:
    return _select(code, code.builder.fcmp_ordered(">", a[0], b[0]), a, b)


def _minimum(code: _Code, a: list[Any], b: list[Any]) -> list[Any]:
    return _select(code, code.builder.fcmp_ordered("<", a[0], b[0]), a, b)


def _total(code: _Code, a: list[Any]) -> Any:
    vector, count = a[0], WIDTH
    while count > 1:
        count //= 2
        vector = code.builder.fadd(*[code.shuffle(vector, vector, range(first, first + count)) for first in (0, count)])
    return code.builder.extract_element(vector, _I32(0))


#: A number, the same in every lane.
spread = _function_of(_widest, lambda code, a: a)
#: The same lanes, in single and in double precision.
single = _function_of(_widest, lambda code, a: a, lambda _: types.float32)
double = _function_of(_widest, lambda code, a: a, lambda _: types.float64)
#: The second in the precision of the first.
like = _function_of(lambda a, b: b, lambda code, a, b: b, lambda kinds: kinds[0].dtype)
phasor = _function_of(_PHASOR, lambda code, real, imaginary: real + imaginary)
real = _function_of(_REAL, lambda code, z: z[:1])
imag = _function_of(_REAL, lambda code, z: z[1:])
conj = _function_of(_PHASOR, lambda code, z: [z[0], code.builder.fneg(z[1])])
#: ``Re(conj(a)·b)``.
inner = _function_of(_REAL, lambda code, a, b: [code.dot((1, a[0], b[0]), (1, a[1], b[1]))])
#: The block that multiplies by a phasor.
times = _function_of(_BLOCK, lambda code, z: [z[0], code.builder.fneg(z[1]), z[1], z[0]])
#: The block ``z ↦ a·inner(b, z)``.
outer = _function_of(_BLOCK, lambda code, a, b: [code.dot((1, x, y)) for x in a for y in b])
#: A block from its entries, row by row.
block = _function_of(_BLOCK, lambda code, a, b, c, d: a + b + c + d)
transposed = _function_of(_BLOCK, lambda code, a: [a[0], a[2], a[1], a[3]])
inverse = _function_of(_BLOCK, _inverse)
#: ``total + a·b`` and ``total − a·b``, fused.
add_product = _function_of(lambda total, a, b: total, lambda code, total, a, b: code.product(a, b, total))
sub_product = _function_of(lambda total, a, b: total, lambda code, total, a, b: code.product(a, b, total, -1))
sqrt = _function_of(_REAL, lambda code, a: code.call("sqrt", a[0]))
floor = _function_of(_REAL, lambda code, a: code.call("floor", a[0]))
magnitude = _function_of(_REAL, lambda code, a: code.call("fabs", a[0]))
#: The greater and the lesser of two reals; the second if either is NaN.
maximum, minimum = _function_of(_REAL, _maximum), _function_of(_REAL, _minimum)
clip = _function_of(_REAL, lambda code, value, low, high: _minimum(code, high, _maximum(code, low, value)))
where = _function_of(lambda mask, a, b: _widest(a, b), _select)
any_lane = _function_of(
    types.boolean, lambda code, m: code.builder.icmp_unsigned("!=", code.bits(m), code.bits(m).type(0))
)
no = _function_of(_MASK, lambda code, mask: code.builder.not_(mask))
#: The sum over the lanes.
total = _function_of(types.float64, _total)


def _loader(lanes: _Lanes) -> Any:
    def typer(_context: Any, array: Any, index: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            code = _Code(context, builder, array.dtype)
            if array.ndim == 3:
                return code.pack(
                    [builder.load(at, align=8) for at in code.part_addresses(array, values[0], values[1], lanes.parts)]
                )
            first = code.address(array, values[0], builder.mul(values[1], values[1].type(lanes.parts)))
            return code.pack([code.splat(builder.load(builder.gep(first, [_I32(k)]))) for k in range(lanes.parts)])

        return _Lanes(lanes.parts, array.dtype)(array, types.intp), lower

    return intrinsic(typer)


#: ``load(array, index)``. An array without the last axis holds values that all lanes share.
load_real, load_phasor, load_block = _loader(_REAL), _loader(_PHASOR), _loader(_BLOCK)


@intrinsic
def store(_context: Any, array: Any, index: Any, value: Any) -> Any:
    """``array[index] = value``."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code = _Code(context, builder, array.dtype)
        addresses = code.part_addresses(array, values[0], values[1], value.parts)
        for part, address in zip(code.unpack(value, values[2]), addresses, strict=True):
            builder.store(part, address, align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, value), lower


@intrinsic
def store_at(_context: Any, array: Any, offset: Any, value: Any) -> Any:
    """Put a real's lanes side by side in any array, from an offset into the whole of it."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code = _Code(context, builder, array.dtype)
        address = builder.bitcast(code.address(array, values[0], values[1]), code.vector.as_pointer())
        builder.store(code.unpack(value, values[2])[0], address, align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, value), lower


@intrinsic
def following(_context: Any, index: Any) -> Any:
    """``index + 1``, for a loop of a turn or two. LLVM cannot then unroll it, which would cost more than the loop."""

    def lower(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return opaque(builder, builder.add(values[0], values[0].type(1)))

    return types.intp(types.intp), lower


@intrinsic
def gather_two(_context: Any, table: Any, rows: Any, column: Any) -> Any:
    """``table[rows[lane], column]`` and the cell after it, as the parts of a phasor. ``rows`` is a tuple."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code, pair = _Code(context, builder, table.dtype), ir.VectorType(ir.DoubleType(), 2).as_pointer()
        width = builder.extract_value(context.make_array(table)(context, builder, values[0]).shape, 1)
        cells = [builder.add(builder.mul(row, width), values[2]) for row in cgutils.unpack_tuple(builder, values[1])]
        pairs = [builder.load(builder.bitcast(code.address(table, values[0], at), pair), align=8) for at in cells]
        even, odd = code.joined(pairs[0::2]), code.joined(pairs[1::2])
        picks = ([lane // 2 * 2 + part + lane % 2 * WIDTH for lane in range(WIDTH)] for part in (0, 1))
        return code.pack([code.shuffle(even, odd, pick) for pick in picks])

    return _PHASOR(table, rows, types.intp), lower


@intrinsic
def prefetch(_context: Any, address: Any) -> Any:
    """Ask for the memory at an address to be brought near, without waiting for it. It need not be valid."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        declared = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(declared, [builder.inttoptr(values[0], cgutils.voidptr_t), _I32(0), _I32(2), _I32(1)])
        return context.get_dummy_value()

    return types.void(types.intp), lower
