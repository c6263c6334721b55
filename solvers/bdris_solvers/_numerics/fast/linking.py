"""Calls of a kernel, from another and from Python.

Numba optimises and assembles each function, and then all of it again in each caller up the chain. Here a
kernel is compiled once, and called by its symbol. Only one without a loop goes into its callers.
"""

import dis
from collections.abc import Callable
from copy import copy
from functools import cache, partial, wraps
from typing import Any

from numba import types
from numba.core.compiler import Flags, compile_extra
from numba.core.environment import Environment
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

from .compiler import LeftToTheCaller, Library, Unoptimised
from .kernel_cache import CachedCode
from .machine_code import Loaded, of_a_kernel
from .references import KernelLibrary

Kinds = tuple[Any, ...]
_OPTIONS = {"error_model": "numpy", "nopython": True, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}


def _compile(function: Callable[..., Any], kinds: Kinds, library: type[Library]) -> Any:
    flags: Any = Flags()
    cpu_target.options.parse_as_flags(flags, dict(_OPTIONS))
    flags.no_compile = library is LeftToTheCaller
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compile_extra(*contexts, function, kinds, None, flags, {}, library(function.__qualname__))


@cache
def compiled_alone(function: Callable[..., Any], kinds: Kinds) -> Any:
    """Numba's result for arguments of these `kinds`, under the name by which all others call it."""
    cached = CachedCode(function, kinds)
    result = cached.loaded(lambda: of_a_kernel(_compile(function, kinds, KernelLibrary))).result
    description = copy(result.fndesc)
    description.mangled_name = cached.symbol
    return result._replace(fndesc=description)


@cache
def goes_into_callers(function: Callable[..., Any]) -> bool:
    return not any("JUMP_BACKWARD" in instruction.opname for instruction in dis.get_instructions(function))


@cache
def _callee(function: Callable[..., Any], kinds: Kinds) -> Any:
    if goes_into_callers(function):
        return _compile(function, kinds, LeftToTheCaller)
    return compiled_alone(function, kinds)


def link(name: Callable[..., Any], function: Callable[..., Any]) -> None:
    """Let a kernel that calls `name` run `function`."""

    @wraps(function)
    def typer(*kinds: Any) -> Any:
        # A constant argument is no reason to compile again.
        return _callee(function, tuple(map(types.unliteral, kinds))).signature

    def lower(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        callee = _callee(function, signature.args)
        if goes_into_callers(function):
            context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, values)

    type_callable(name)(lambda context: typer)
    lower_builtin(name, types.VarArg(types.Any))(lower)


def for_python(function: Callable[..., Any], kinds: Kinds) -> Any:
    """Numba's result for a function that unpacks Python's arguments, and calls the kernel without the GIL."""
    cached = CachedCode(function, kinds, "for Python")
    return cached.loaded(partial(_wrapped, function, kinds)).result


def _wrapped(function: Callable[..., Any], kinds: Kinds) -> Loaded:
    kernel = compiled_alone(function, kinds)
    description = copy(kernel.fndesc)
    description.env_name = f"_ZN08NumbaEnv{description.mangled_name}"  # the wrapper has constants of its own
    environment = Environment.from_fndesc(description)
    context = kernel.target_context.subtarget(enable_nrt=not _only_borrows(kernel.signature))
    library = Unoptimised(function.__qualname__)
    with context.push_code_library(library):
        context.create_cpython_wrapper(library, description, environment, None, release_gil=True)
    entry = context.get_executable(library, description, environment)
    result = kernel._replace(library=library, fndesc=description, environment=environment, entry_point=entry)
    return Loaded(library, description.llvm_cpython_wrapper_name, result)


def _only_borrows(signature: Any) -> bool:
    """Whether nothing can outlive the call, so that its arrays need no counts of their references."""
    numbers = types.Number | types.Boolean | types.NoneType
    takes_arrays = all(isinstance(kind, numbers | types.Array) for kind in signature.args)
    return takes_arrays and isinstance(signature.return_type, numbers)
