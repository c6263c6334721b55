"""Functions that are written as LLVM code, and compiled once for all kernels."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from .compiler import Library
from .kernel_cache import CachedCode
from .machine_code import Loaded

Emit = Callable[..., Any]


class Routine:
    """`emit` gets a builder and the arguments, and returns any result. A call of this emits a call."""

    def __init__(self, emit: Emit, kind: ir.FunctionType) -> None:
        self._emit = emit
        self._kind = kind

    @cached_property
    def symbol(self) -> str:
        cached = CachedCode(self._emit)
        cached.loaded(self._compile)
        return cached.symbol

    def __call__(self, builder: ir.IRBuilder, *arguments: ir.Value) -> ir.Value:
        function = cgutils.get_or_insert_function(builder.module, self._kind, self.symbol)
        function.attributes.add("nounwind")
        return builder.call(function, arguments)

    def _compile(self) -> Loaded:
        name = f"bdris_{self._emit.__name__}"
        library = Library(name)
        module = library.create_ir_module(name)
        function = ir.Function(module, self._kind, name)
        function.attributes.add("optsize")  # unrolling would only cost time
        body = ir.IRBuilder(function.append_basic_block())
        value = self._emit(body, *function.args)
        if value is None:
            body.ret_void()
        else:
            body.ret(value)
        library.add_ir_module(module)
        library.finalize()
        return Loaded(library, name)


def routine(*parameters: ir.Type, result: ir.Type | None = None) -> Callable[[Emit], Routine]:
    return lambda emit: Routine(emit, ir.FunctionType(result or ir.VoidType(), parameters))
