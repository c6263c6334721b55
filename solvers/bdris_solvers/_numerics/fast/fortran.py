"""SciPy's BLAS and LAPACK, called by name from a kernel: that needs no GIL, and compiles at once."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

INTEGER = ir.IntType(32)

for _library, _names in (("blas", ["zgemm"]), ("lapack", ["zgetrf", "zgetri", "zgeqrf", "zungqr"])):
    for _name in _names:
        _address = get_cython_function_address(f"scipy.linalg.cython_{_library}", _name)
        binding.add_symbol(f"bdris_{_name}", _address)


def call_fortran(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> None:
    """What is no address goes by reference."""
    addresses = []
    for value in arguments:
        if isinstance(value.type, ir.IntType) and value.type.width > INTEGER.width:
            value = builder.trunc(value, INTEGER)
        if not isinstance(value.type, ir.PointerType):
            value = cgutils.alloca_once_value(builder, value)
        addresses.append(builder.bitcast(value, cgutils.voidptr_t))
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(addresses))
    builder.call(cgutils.get_or_insert_function(builder.module, kind, f"bdris_{name}"), addresses)


def _lapack(name: str) -> Any:
    """A function from the tuple of the routine's arguments to its last one, `info`."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, given: list[ir.Value]) -> ir.Value:
        arguments = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, given[0]))
        ]
        info = cgutils.alloca_once_value(builder, INTEGER(0))
        call_fortran(builder, name, *arguments, info)
        return builder.load(info)

    return intrinsic(lambda typing, arguments: (types.int32(arguments), emit))


zgetrf, zgetri, zgeqrf, zungqr = map(_lapack, ("zgetrf", "zgetri", "zgeqrf", "zungqr"))
