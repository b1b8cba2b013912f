"""Numba's compiler, without the work that a first run would wait for in vain.

A *part* is a function that only compiled code calls. Numba would optimise each one with all that it calls, and make
machine code of it that never runs. Here it is left as it is, for the function that Python calls to optimise.
"""

import gc
from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler

_NO_MACHINE_CODE = SimpleNamespace(set_env=lambda name, environment: None)


class WholeCompiler(compiler.Compiler):  # type: ignore[misc]
    """Of a function that Python calls. Collecting garbage meanwhile would add a sixth to the time."""

    def compile_extra(self, function: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class _PartLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Holds a part's LLVM code, to be linked into its callers."""

    @property
    def codegen(self) -> Any:
        return _NO_MACHINE_CODE

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """That is left to the whole."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class PartCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
