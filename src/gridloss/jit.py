"""How numba compiles our kernels."""

import hashlib
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# Kernels allocate nothing, so they can do without reference counting, which would cost more than some of them.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
#: numba's passes for what kernels do not have: closures, ``with``, literals, array expressions, and memory to free.
_NEEDLESS = (
    "WithLifting",
    "InlineClosureLikes",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "NopythonRewrites",
    "IRLegalization",
)


class _LinkedLibrary(JITCodeLibrary):
    """Code that runs only as part of its callers. Should numba rename these steps, it merely compiles more slowly."""

    def _optimize_final_module(self) -> None:
        """Left to the entry point."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LinkingCompiler(Compiler):
    """Stops short of machine code, which numba would else make for each kernel anew at every level of calls."""

    def define_pipelines(self) -> list[Any]:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _NEEDLESS]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(func)
        key = object().__sizeof__  # numba files the code under a built-in function, which is never called
        result.target_context.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)


def _inner(function: Any, inline: bool = False) -> Any:
    options = {"no_cpython_wrapper": True, "pipeline_class": _LinkingCompiler, "forceinline": inline}
    dispatcher = njit(**options, **_OPTIONS)(function)
    for_types = dispatcher.get_call_template
    # Otherwise it would be compiled again for each constant that it is given.
    dispatcher.get_call_template = lambda given, named: for_types(tuple(map(types.unliteral, given)), named)
    return dispatcher


#: For a function that only other kernels call.
kernel: Callable[[Any], Any] = _inner
#: The same, for a small function in an inner loop.
inlined: Callable[[Any], Any] = partial(_inner, inline=True)


class _Notice(event.Listener):
    """Explains the wait, once. numba tells of compiling only when its cache has nothing to offer."""

    said = False

    def on_start(self, compiling: event.Event) -> None:
        if not self.said and compiling.data["dispatcher"].py_func.__module__.startswith("gridloss."):
            self.said = True
            logging.getLogger("gridloss").warning("Compiling the solver for this machine. Later runs start sooner.")

    def on_end(self, compiling: event.Event) -> None:
        """There is no more to say."""


event.register("numba:compile", _Notice())


def entry(function: Any, digest: str = "") -> Any:
    """Compile a kernel that Python calls, and keep it on disk between runs where any folder can be written.

    numba's cache notices a change only in the entry point's own file, and cannot even open an index that names a
    class which has since gone. So the ``digest`` of all that the kernel calls becomes part of the index's name.
    """
    function.__qualname__ += digest[:16]
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return njit(**_OPTIONS)(function)


def source_digest(*files: Path) -> str:
    """A checksum of the code in some files."""
    digest = hashlib.sha256()
    for path in sorted(files):
        digest.update(path.read_bytes())
    return digest.hexdigest()
