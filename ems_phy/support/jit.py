"""Typed Numba decorators. Compiled code is cached on disk where that is possible, and checks no array bounds.

A *part* is a function that only compiled code calls. Numba would optimise each one with all that it calls, and make
machine code of it that never runs. The compilers here leave that to the *whole*: the function that Python calls.
"""

import contextlib
import gc
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler
from numba.extending import register_jitable

from ems_phy.support.kernel_cache import KernelCache

_NO_MACHINE_CODE = SimpleNamespace(set_env=lambda name, environment: None)
F = TypeVar("F", bound=Callable[..., Any])


class _WholeLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Holds a whole's LLVM code and its parts', and makes the machine code."""

    def _optimize_functions(self, module: Any) -> None:
        """Leave the functions as they are, since the passes over the whole follow."""
        module.data_layout = self._codegen._data_layout


class WholeCompiler(compiler.Compiler):  # type: ignore[misc]
    """Compiles a function that Python calls. It holds off garbage collection, which would add a sixth."""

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
        """Do nothing, since the whole is optimised together with its parts."""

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
    """A `PartCompiler` that also optimises the part's own code, which speeds up vector loops a little."""

    tidied = True


INLINED = {
    "_nrt": False,
    "forceinline": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": PartCompiler,
}
"""Numba's options for a part of other functions. Wrappers for Python would take longer to compile than it does."""
HOT = INLINED | {"pipeline_class": HotPartCompiler}
"""Numba's options for a part of a vector loop."""


def _cached(function: F, **options: bool) -> F:
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, pipeline_class=WholeCompiler, **options)(function)
    with contextlib.suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
        compiled._cache = KernelCache(function)
        compiled.compile = partial(_compile_in_turn, compiled)
    return cast(F, compiled)


def _compile_in_turn(dispatcher: Any, signature: Any) -> Any:
    with dispatcher._cache.in_turn(signature, dispatcher.targetctx):
        return type(dispatcher).compile(dispatcher, signature)


def jit(function: F) -> F:
    """Compile a function that may allocate."""
    return _cached(function)


def kernel(function: F) -> F:
    """Compile a hot function that allocates nothing.

    Its arrays need no reference counts, so a call, with `np.empty` for its output, costs half of one to `jit`.
    """
    return _cached(function, _nrt=False)


def plain_or_compiled(function: F) -> F:
    """Leave a function as it is for Python, and let compiled code call it too."""
    return cast(F, register_jitable(**INLINED)(function))


def resolved(function: F, *arguments: Any) -> F:
    """The compiled body for the types of these arguments, which the caller must then keep to.

    An ordinary call works the types out every time, and for named tuples that takes a tenth as long as a decoding.
    """
    return cast(F, cast(Any, function).compile(tuple(map(numba.typeof, arguments))))


def long_kernel(function: F) -> F:
    """Compile a `kernel` that lets other threads run meanwhile."""
    return _cached(function, nogil=True, _nrt=False)


def inline(function: F) -> F:
    """Compile a small helper into its callers. Python cannot call it."""
    return cast(F, numba.njit(**HOT)(function))


def subroutine(function: F) -> F:
    """Compile a large helper that only compiled code calls. It is not inlined, and so has all the registers."""
    return cast(F, numba.njit(**HOT | {"forceinline": False})(function))
