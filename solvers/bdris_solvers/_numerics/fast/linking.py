"""Calls from one kernel to another.

Numba optimises and assembles each function, and then all of it again in each caller up the chain. Here a
kernel goes into its callers as plain LLVM code, and only the one that Python calls is finished.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


class _LeftToTheCaller(JITCodeLibrary):
    """Should Numba rename these steps, it takes them again, and only time is lost."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def _lowered(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    flags: Any = Flags()
    target = cpu_target.target_context
    cpu_target.options.parse_as_flags(flags, OPTIONS | {"nopython": True, "no_cpython_wrapper": True})
    flags.no_compile = True
    library = _LeftToTheCaller(target.codegen(), function.__qualname__)
    return compile_extra(cpu_target.typing_context, target, function, kinds, None, flags, {}, library)


def link(name: Callable[..., Any], function: Callable[..., Any]) -> None:
    """Let a kernel that calls `name` run `function`."""

    @wraps(function)
    def typer(*kinds: Any) -> Any:
        # A constant argument is no reason to compile again.
        return _lowered(function, tuple(map(types.unliteral, kinds))).signature

    def lower(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        lowered = _lowered(function, signature.args)
        context.add_linking_libs([lowered.library])
        return context.call_internal(builder, lowered.fndesc, signature, values)

    type_callable(name)(lambda context: typer)
    lower_builtin(name, types.VarArg(types.Any))(lower)
