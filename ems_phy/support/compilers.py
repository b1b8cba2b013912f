"""Numba's compiler, without the work that a first run would wait for in vain.

A *part* is a function that only compiled code calls. Numba would optimise each one with all that it calls, and make
machine code of it that never runs. Here that is left to the *whole*: the function that Python calls.
"""

import gc
from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler

_NO_MACHINE_CODE = SimpleNamespace(set_env=lambda name, environment: None)


class _WholeLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Holds a whole's LLVM code and its parts', and makes the machine code."""

    def _optimize_functions(self, module: Any) -> None:
        """Not one by one, since the passes over the whole follow."""
        module.data_layout = self._codegen._data_layout


class WholeCompiler(compiler.Compiler):  # type: ignore[misc]
    """Collecting garbage meanwhile would add a sixth to the time."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _WholeLibrary(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class _PartLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Holds a part's LLVM code, to be linked into its callers."""

    tidied = apart = False

    @property
    def codegen(self) -> Any:
        return _NO_MACHINE_CODE

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if self.apart and self.name in function.name and not function.is_declaration:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        if self.tidied:
            super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        """That is left to the whole."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class PartCompiler(compiler.Compiler):  # type: ignore[misc]
    tidied = False

    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__name__)
        library.tidied, library.apart = self.tidied, not self.state.flags.forceinline
        return super().compile_extra(function)


class HotPartCompiler(PartCompiler):
    """It also runs LLVM's passes over the part's own code, which makes the vector loops a few percent faster."""

    tidied = True
