"""Choosing between NumPy and the compiled kernels.

The two round differently. So a job chooses once, from its whole size, and never from a batch's
size, the number of workers or the state of the cache.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from channels.errors import InputError
from channels.linalg.arrays import Unfinished

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

VARIABLE = "BMAC_KERNELS"
BREAK_EVEN_STEPS = 100_000
"""NumPy takes about twice as long for this many steps as it takes to load the cached kernels."""

_in_use = ContextVar("kernels", default=False)


def kernels_pay_off(steps: float) -> bool:
    """Say whether a job should use the kernels, unless the environment variable decides.

    A step is about the work of one 4×4 link in one half-round of one trial.
    """
    wish = os.environ.get(VARIABLE, "").strip().lower() or "auto"
    if wish not in ("auto", "numpy", "numba"):
        raise InputError(f"{VARIABLE}: it is {wish!r}. Use auto, numpy or numba, or unset it.")
    return steps >= BREAK_EVEN_STEPS if wish == "auto" else wish == "numba"


@contextmanager
def use_kernels(wanted: bool = True) -> Iterator[None]:
    """Send this thread's algebra through the kernels, or through NumPy, within a `with` block."""
    token = _in_use.set(wanted)
    try:
        yield
    finally:
        _in_use.reset(token)


def accelerated(reference: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Let the function of the same name in `channels.linalg.compiled` stand in for this one.

    That one returns None for arguments that it does not serve, such as large matrices.
    """
    name = reference.__name__

    @wraps(reference)
    def chosen(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        if _in_use.get() and (answer := _compiled(name)(*args, **kwargs)) is not None:
            if isinstance(answer, Unfinished):
                return _finished(answer, reference, *args, **kwargs)
            return answer
        return reference(*args, **kwargs)

    return chosen


def _finished(answer: Unfinished, reference: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """Give NumPy the trials that a kernel gave up, to answer or to raise its usual error."""
    first, *others = outputs = answer.outputs
    failed = np.isnan(first).reshape(len(first), -1).any(axis=1)

    def cut(value: Any) -> Any:
        return value[failed] if np.ndim(value) else value

    with use_kernels(False):
        redone = reference(*map(cut, args), **{name: cut(v) for name, v in kwargs.items()})
    for output, part in zip(outputs, redone if others else [redone], strict=True):
        output[failed] = part
    return outputs if others else first


@cache
def kernels_work() -> bool:
    """Say whether Numba can be imported, and has not been switched off."""
    try:
        import numba
    except ImportError:
        return False
    return not vars(numba.config)["DISABLE_JIT"]


@cache
def _compiled(name: str) -> Callable[..., Any]:
    if not kernels_work():
        return lambda *args, **kwargs: None
    from channels.linalg import compiled

    return getattr(compiled, name)
