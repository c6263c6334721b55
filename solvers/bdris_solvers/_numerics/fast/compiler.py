"""Numba's compiler, without the work that kernels do not need."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target


class Library(JITCodeLibrary):
    """Should Numba rename the steps that these classes change, it takes its own, and only time is lost."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self.enable_object_caching()

    def _optimize_functions(self, module: Any) -> None:
        """With LLVM's new pass manager, Numba would build its passes for each mere declaration too."""
        if not self._has_new_passes():
            return super()._optimize_functions(module)
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                manager, builder = self._codegen._function_pass_manager()
                manager.run(function, builder)

    def _optimize_final_module(self) -> None:
        """Numba's first round, which prepares for inlining, gains nothing here."""
        if not self._has_new_passes():
            return super()._optimize_final_module()
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)

    def _has_new_passes(self) -> bool:
        return hasattr(self._codegen, "_pass_builder")


class Unoptimised(Library):
    """For the code that unpacks Python's arguments. It is long, and nearly all of it is calls."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass


class LeftToTheCaller(Library):
    """It goes into its callers as plain LLVM code, and is finished there."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """The compiler makes so many objects that searching them for cycles would take a seventh of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
