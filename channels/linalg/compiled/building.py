"""Compiling each kernel at its first use, and keeping the machine code on disk.

Numba's own cache looks only at the file that defines a function. So the folder's name holds a
digest of all the kernels' sources, and of the processor, for machines that share a home folder.
"""

import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from filelock import FileLock
from numba import types

from channels.linalg.compiled.lean import KernelCompiler, collector_paused

# Kernels allocate nothing, so they need no reference counts.
OPTIONS: Any = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
OPTIONS |= {"no_rewrites": True, "pipeline_class": KernelCompiler}
LOCK_SECONDS = 120
SOURCES = Path(__file__).parent

_building = threading.Lock()


def given(dtype: Any, axes: int) -> Any:
    """Return the type of an array, with any strides, that a kernel reads."""
    return types.Array(dtype, axes, "A", readonly=True)


def filled(dtype: Any, axes: int) -> Any:
    """Return the type of an array that a kernel writes."""
    return types.Array(dtype, axes, "A")


MATRICES, NEW_MATRICES = given(types.complex128, 3), filled(types.complex128, 3)
ROWS, NEW_ROWS = given(types.float64, 2), filled(types.float64, 2)
NUMBERS, NEW_NUMBERS = given(types.float64, 1), filled(types.float64, 1)


class Kernel:
    """A function with one signature. `run` calls its machine code."""

    def __init__(self, function: Callable[..., Any], signature: tuple[Any, ...]) -> None:
        self._function, self._signature = function, signature
        self.run: Callable[..., Any] = self._first_run

    def _first_run(self, *arguments: Any) -> Any:
        with _building, collector_paused():
            if self.run == self._first_run:
                self.dispatcher = self._built()
                # Its callers have checked the types, which Numba would take microseconds to find.
                self.run = self.dispatcher.overloads[self._signature].entry_point
        return self.run(*arguments)

    def _built(self) -> Any:
        if (folder := cache_folder()) is not None:
            # A full disk, a damaged file or a stuck lock must cost only time.
            with suppress(Exception):
                return self._through_cache(folder)
        _announce()
        return numba.njit([self._signature], **OPTIONS)(self._function)

    def _through_cache(self, folder: Path) -> Callable[..., Any]:
        name = self._function.__name__
        with ExitStack() as stack:
            stack.enter_context(FileLock(folder / f"{name}.lock", timeout=LOCK_SECONDS))
            settings = vars(numba.config)
            stack.callback(settings.update, CACHE_DIR=settings["CACHE_DIR"])
            settings["CACHE_DIR"] = str(folder)
            build = numba.njit([self._signature], cache=True, **OPTIONS)
            if not (stored := list(folder.glob(f"*/*.{name}-*"))):
                _announce()
            try:
                return build(self._function)
            except Exception:
                for path in stored:
                    path.unlink()
                return build(self._function)


def kernel(*signature: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Mark a function that Python calls, with arguments of these types."""
    return lambda function: Kernel(function, signature)


@cache
def cache_folder() -> Path | None:
    """Return the first place for compiled code that can be written, if there is one."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {_processor()}".encode())
    for source in sorted(SOURCES.glob("*.py")):
        digest.update(source.read_bytes())
    for place in _places():
        folder = place / f"kernels-{digest.hexdigest()[:16]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _places() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "bmac-emulator"
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bmac-emulator"
    yield SOURCES / "__pycache__"


def _processor() -> str:
    return f"{llvmlite.binding.get_host_cpu_name()} {numba.core.codegen.get_host_cpu_features()}"


@cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("Compiling the kernels, which later runs will reuse.", file=sys.stderr)
