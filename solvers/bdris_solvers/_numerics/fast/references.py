"""Counting the references to an array without a lock.

Numba's counts are atomic, which took a sixth of a solver's time. No count is shared between threads
here: a kernel starts none, and each call from Python wraps its arrays in counts of its own, or in none.
"""

from llvmlite import ir
from numba.core import cgutils

from .compiler import Library
from .routines import routine

_MEMORY = cgutils.voidptr_t
_COUNT = cgutils.intp_t


def _change_count(builder: ir.IRBuilder, memory: ir.Value, change: int) -> ir.Value:
    """The count is the first word of Numba's record of the memory. A constant array has no record."""
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, memory)):
        builder.ret_void()
    place = builder.bitcast(memory, _COUNT.as_pointer())
    count = builder.add(builder.load(place), _COUNT(change))
    builder.store(count, place)
    return count


@routine(_MEMORY)
def _add_reference(builder: ir.IRBuilder, memory: ir.Value) -> None:
    _change_count(builder, memory, 1)


@routine(_MEMORY)
def _drop_reference(builder: ir.IRBuilder, memory: ir.Value) -> None:
    count = _change_count(builder, memory, -1)
    with builder.if_then(cgutils.is_null(builder, count)):
        kind = ir.FunctionType(ir.VoidType(), [_MEMORY])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "NRT_MemInfo_call_dtor"), [memory])


_OURS = {"NRT_incref": _add_reference, "NRT_decref": _drop_reference}


class KernelLibrary(Library):
    def _optimize_final_module(self) -> None:
        # Numba numbers its helpers anew in each process, so two cached libraries could mistake each other's.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name not in _OURS:
                function.linkage = "internal"
        super()._optimize_final_module()
        # The names change last, because the optimiser finds by them the counts that it can drop.
        for function in self._final_module.functions:
            if function.name in _OURS:
                if not function.is_declaration:
                    function.linkage = "available_externally"  # so Numba's own code is left out
                function.name = _OURS[function.name].symbol
