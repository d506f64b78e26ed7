"""Sparing the compiler the work that kernels do not need.

Numba optimises every function three times and turns it into machine code, and then does most of
that again within each caller. Here a helper stays as it is until it is part of a kernel, which is
optimised once. The steps are replaced by name, so a Numba that renames them only takes longer.

Kernels unpack shapes, and avoid `min`, `max` and `**`. Numba compiles `shape[1]`, `min` and `max`
as functions of their own, and works out even a constant power in a loop.
"""

import gc
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from llvmlite import binding
from numba import types
from numba.core import compiler
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])


NEEDLESS_PASSES = {"InlineClosureLikes", "InlineInlinables", "InlineOverloads", "WithLifting"}


class HelperCompiler(compiler.Compiler):
    """Leaves out the passes for what kernels never hold: closures, inlining and `with`."""

    def define_pipelines(self) -> list[Any]:
        pipelines = super().define_pipelines()
        for each in pipelines:
            each.passes = [step for step in each.passes if step[0].__name__ not in NEEDLESS_PASSES]
            each.finalize()
        return pipelines


class KernelCompiler(HelperCompiler):
    """Neither unrolls nor vectorises loops, since their bodies are wide vectors already."""

    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        library = _library("kernel")
        library.enable_object_caching()
        machine = getattr(library.codegen, "_tm", None)
        if machine is not None and hasattr(binding, "create_pass_builder"):
            library._optimize_final_module = lambda: _optimise(library._final_module, machine)
        super().__init__(typing, target, library, *others)


def helper(function: Function) -> Function:
    """Mark a function that only kernels call."""

    @cache
    def built(kinds: tuple[Any, ...]) -> Any:
        library = _library(function.__name__)
        flags: Any = compiler.Flags()
        library._optimize_final_module = lambda: None
        # It must not reach the engine, which would make slow machine code of it, and link that.
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model, flags.no_rewrites = "numpy", True
        contexts = cpu_target.typing_context, cpu_target.target_context
        return HelperCompiler(*contexts, library, kinds, None, flags, {}).compile_extra(function)

    def typer(*kinds: Any) -> Any:
        return built(tuple(map(types.unliteral, kinds))).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        done = built(signature.args)
        context.add_linking_libs([done.library])
        return context.call_internal(builder, done.fndesc, signature, values)

    vars(typer)["pysig"] = inspect.signature(function)
    type_callable(function)(lambda context: typer)
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


@contextmanager
def collector_paused() -> Iterator[None]:
    """Keep the garbage collector from walking the compiler's many objects, again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _library(name: str) -> Any:
    codegen = cpu_target.target_context.codegen()
    library, layout = codegen.create_library(name), str(codegen.target_data)
    library._optimize_functions = lambda module: setattr(module, "data_layout", layout)
    return library


def _optimise(module: Any, machine: Any) -> None:
    tuning = binding.create_pipeline_tuning_options()
    tuning.loop_unrolling = tuning.loop_interleaving = False
    tuning.loop_vectorization = tuning.slp_vectorization = False
    builder = binding.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
