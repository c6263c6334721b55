"""How a function that is defined in NumPy gets machine code of its own inside a kernel."""

from collections.abc import Callable, Sequence
from functools import reduce, wraps
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from .vector_code import ADDRESS, COUNT, Builder, Value

# A cache line, so that no vector lies across two.
_ALIGNMENT = 64


class Operand(NamedTuple):
    """A C-contiguous array: its Numba type, the array, the address of its first double, and its sides."""

    kind: Any
    value: Value
    address: Value
    shape: list[Value]


class Site:
    """A call that is being compiled. `result` is its Numba type."""

    def __init__(self, context: Any, builder: Builder, result: Any) -> None:
        self.context, self.builder, self.result = context, builder, result
        self.copies: list[Operand] = []

    def operand(self, kind: Any, value: Value) -> Any:
        """An `Operand` for an array, a list for a tuple of integers, or a number at full width."""
        if isinstance(kind, types.Tuple | types.UniTuple):
            return list(map(self.operand, kind.types, cgutils.unpack_tuple(self.builder, value)))
        if isinstance(kind, types.Integer):
            return self.context.cast(self.builder, value, kind, types.intp)
        if not isinstance(kind, types.Array):
            return value
        if kind.layout != "C":
            signature = contiguous(kind)(kind)
            value = self.context.compile_internal(self.builder, lambda A: A.copy(), signature, [value])
            self.copies.append(self.operand(signature.return_type, value))
            return self.copies[-1]
        array = self.context.make_array(kind)(self.context, self.builder, value)
        shape = cgutils.unpack_tuple(self.builder, array.shape)
        return Operand(kind, value, self.builder.bitcast(array.data, ADDRESS), shape)

    def times(self, *factors: Value | int) -> Value:
        return reduce(self.builder.mul, (COUNT(each) if isinstance(each, int) else each for each in factors))

    def entry_bytes(self, kind: Any) -> int:
        return self.context.get_abi_sizeof(self.context.get_data_type(kind.dtype))

    def bytes_in(self, array: Operand) -> Value:
        return self.times(self.entry_bytes(array.kind), *array.shape)

    def doubles_in(self, array: Operand) -> Value:
        return self.times(self.entry_bytes(array.kind) // 8, *array.shape)

    def new(self, shape: Sequence[Value]) -> Operand:
        """An array of the result's type."""
        size = self.times(self.entry_bytes(self.result), *shape)
        memory = self.context.nrt.meminfo_alloc_aligned(self.builder, size, _ALIGNMENT)
        return self._laid_out(shape, self.context.nrt.meminfo_data(self.builder, memory), memory)

    def view(self, of: Operand, shape: Sequence[Value]) -> Operand:
        self.context.nrt.incref(self.builder, of.kind, of.value)
        memory = self.context.make_array(of.kind)(self.context, self.builder, of.value).meminfo
        return self._laid_out(shape, of.address, memory)

    def _laid_out(self, shape: Sequence[Value], address: Value, memory: Value) -> Operand:
        array, size = (
            self.context.make_array(self.result)(self.context, self.builder),
            self.entry_bytes(self.result),
        )
        strides = [self.times(size, *shape[axis + 1 :]) for axis in range(len(shape))]
        data = self.builder.bitcast(address, array.data.type)
        self.context.populate_array(
            array, data=data, shape=list(shape), strides=strides, itemsize=COUNT(size), meminfo=memory
        )
        return self.operand(self.result, array._getvalue())


def contiguous(kind: Any) -> Any:
    return kind.copy(layout="C", readonly=False)


def in_place(accepts: Callable[..., bool]) -> Callable[..., Any]:
    """The typing of a function that writes to its first argument."""
    return lambda A, *rest: types.none if contiguous(A) == A and accepts(A, *rest) else None


def compile_as(function: Callable[..., Any], typing: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """`typing` gives the result's type, or None to refuse the call. `emit` gets a `Site` and operands."""

    @wraps(function)
    def typer(*kinds: Any) -> Any:
        return typing(*map(types.unliteral, kinds))

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: list[Value]) -> Value:
        site = Site(context, builder, signature.return_type)
        result = emit(site, *map(site.operand, signature.args, values))
        for copy in site.copies:
            context.nrt.decref(builder, copy.kind, copy.value)
        if signature.return_type == types.none:
            return context.get_dummy_value()
        return result.value if isinstance(result, Operand) else result

    type_callable(function)(lambda context: typer)
    lower_builtin(function, types.VarArg(types.Any))(lower)
