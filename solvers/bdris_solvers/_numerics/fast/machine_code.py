"""Compiled functions that call each other by name, so that each is compiled once for all its callers."""

import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import binding
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

# Numba wants a name as C++ would write it. The next 24 characters and an E end it.
SYMBOL_PREFIX = "_ZN5bdris25k"


class MachineCode(NamedTuple):
    """All that another process needs to run a function. `rebuild` makes a `Loaded` of the pickled `state`."""

    symbol: str
    callees: tuple["MachineCode", ...]
    rebuild: Callable[..., Any]
    state: bytes


class Loaded(NamedTuple):
    """A function's library, its name there, and for a kernel all that Numba knows of it."""

    library: Any
    name: str
    result: Any = None


_in_this_process: dict[str, tuple[MachineCode, Loaded]] = {}


def already_loaded(symbol: str) -> Loaded | None:
    return _in_this_process[symbol][1] if symbol in _in_this_process else None


def load(code: MachineCode) -> Loaded:
    if code.symbol not in _in_this_process:
        for callee in code.callees:
            load(callee)
        _publish(code, code.rebuild(*pickle.loads(code.state)))
    return _in_this_process[code.symbol][1]


def adopt(symbol: str, compiled: Loaded) -> MachineCode:
    """Make a function that was just compiled callable by `symbol`."""
    names = [function.name for function in compiled.library._final_module.functions]
    callees = tuple(_in_this_process[name][0] for name in names if name.startswith(SYMBOL_PREFIX))
    if compiled.result is None:
        state = compiled.library.serialize_using_object_code(), compiled.name
        code = MachineCode(symbol, callees, _routine, dumps(state))
    else:
        code = MachineCode(symbol, callees, _kernel, dumps((compiled.result._reduce(), compiled.name)))
    _publish(code, compiled)
    return code


def of_a_kernel(result: Any) -> Loaded:
    return Loaded(result.library, result.fndesc.llvm_func_name, result)


def _publish(code: MachineCode, loaded: Loaded) -> None:
    binding.add_symbol(code.symbol, loaded.library.get_pointer_to_function(loaded.name))
    _in_this_process[code.symbol] = code, loaded


def _kernel(state: Any, name: str) -> Loaded:
    result = CompileResult._rebuild(cpu_target.target_context, *state)
    return Loaded(result.library, name, result)


def _routine(library: Any, name: str) -> Loaded:
    return Loaded(cpu_target.target_context.codegen().unserialize_library(library), name)
