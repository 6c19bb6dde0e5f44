"""Named tuples, and kernels, that are handed over by address.

numba passes a tuple as all the numbers in it: hundreds, for a few tuples of arrays. That makes calls slow, and
compiling slower. An address reads like the tuple itself, but is one pointer.

A kernel that is called by its address need not be compiled with its caller, nor at all unless it is wanted.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Address(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Address({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        return self.target.instance_class.__name__, (self._code,)


@register_model(_Address)
class _AddressModel(models.PrimitiveModel):
    def __init__(self, manager: Any, address: _Address) -> None:
        super().__init__(manager, address, manager[address.target].get_value_type().as_pointer())


def _passed_as(kind: Any) -> Any:
    return _Address(kind) if isinstance(kind, types.BaseNamedTuple) else kind


def opaque(builder: Any, value: Any, reads_memory: bool = False) -> Any:
    """The same value, through an empty piece of assembly that LLVM cannot see into."""
    constraints = "=r,0,~{memory}" if reads_memory else "=r,0"
    return builder.asm(ir.FunctionType(value.type, [value.type]), "", constraints, [value], reads_memory)


def _load_constant(builder: Any, pointer: Any) -> Any:
    """A tuple never changes, so a loop need not read its fields again after each store."""
    value = builder.load(pointer)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Address

    def generic_resolve(self, address: _Address, name: str) -> Any:
        fields = address.target.fields
        return _passed_as(address.target[fields.index(name)]) if name in fields else None


@lower_getattr_generic(_Address)
def _field(context: Any, builder: Any, address: _Address, pointer: Any, name: str) -> Any:
    place = address.target.fields.index(name)
    kind, field = address.target[place], cgutils.gep_inbounds(builder, pointer, 0, place)
    if isinstance(kind, types.BaseNamedTuple):
        return field
    value = _load_constant(builder, field)
    if isinstance(kind, types.Array):  # LLVM drops the note when it splits a load, so the parts in use get their own
        data, shape = (context.data_model_manager[kind].get_field_position(part) for part in ("data", "shape"))
        for path in ([data], *([shape, axis] for axis in range(kind.ndim))):
            part = _load_constant(builder, cgutils.gep_inbounds(builder, field, 0, *path))
            value = builder.insert_value(value, part, path)
    return value


@intrinsic
def by_address(_context: Any, given: Any) -> Any:
    """The addresses of some named tuples, which hold until the calling kernel returns. None stays None."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Being opaque, an address cannot be read from before its tuple has been stored there.
        passed = [
            opaque(builder, cgutils.alloca_once_value(builder, value), True) if isinstance(kind, _Address) else value
            for kind, value in zip(signature.return_type, cgutils.unpack_tuple(builder, values[0]), strict=True)
        ]
        return context.make_tuple(builder, signature.return_type, passed)

    return types.Tuple([_passed_as(kind) for kind in given])(given), lower


@intrinsic
def address_of(context: Any, kernel: Any, given: Any) -> Any:
    """The address of a kernel that returns an integer, compiled for a tuple of arguments like these."""
    wanted = kernel.get_call_type(context, given.types, {})
    compiled = kernel.dispatcher.overloads[wanted.args]
    assert wanted.return_type == types.intp

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.add_linking_libs([compiled.library])
        return builder.ptrtoint(context.declare_function(builder.module, compiled.fndesc), cgutils.intp_t)

    return types.intp(kernel, given), lower


@intrinsic
def call(_context: Any, address: Any, given: Any) -> Any:
    """Call what :func:`address_of` gave. Nothing checks that the arguments are of the types that it was given."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.call_conv.get_function_type(types.intp, given.types)
        function, arguments = builder.inttoptr(values[0], kind.as_pointer()), cgutils.unpack_tuple(builder, values[1])
        return context.call_conv.call_function(builder, function, types.intp, given.types, arguments)[1]

    return types.intp(types.intp, given), lower
