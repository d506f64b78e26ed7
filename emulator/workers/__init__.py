"""Running independent tasks here, in local worker processes, or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from numbers import Integral
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Answer = TypeVar("Answer")

Progress: TypeAlias = Callable[[float, float], None]
"""Is told the work done and the work in all."""
Report: TypeAlias = Callable[[float], None]
"""Is told how many of a batch's trials are done."""
MOST_WORKERS = 1024


def map_tasks(
    function: Callable[[Shared, Task], Answer],
    shared: Shared,
    tasks: Iterable[Task],
    *,
    workers: int = 1,
    scheduler: str | None = None,
) -> Generator[tuple[Task, Answer], None, None]:
    """Yield (task, function(shared, task)) as tasks finish, each computed with one BLAS thread.

    One worker means this process. `tasks` is read only a little ahead of the answers, so it may
    be long, and may depend on earlier answers. `shared` is sent once to each worker. An error in
    a task is raised here. Closing the generator stops the workers.

    >>> list(map_tasks(pow, 2, [3, 4]))
    [(3, 8), (4, 16)]
    """
    check_workers(workers, scheduler)
    if scheduler is not None:
        from emulator.workers.cluster import on_cluster

        return on_cluster(function, shared, tasks, scheduler)
    if workers > 1:
        from emulator.workers.local import in_processes

        return in_processes(function, shared, tasks, int(workers))
    return _here(function, shared, tasks)


def spans(trials: range, size: int) -> list[range]:
    """Cut trials into batches of a size."""
    return [trials[first : first + size] for first in range(0, len(trials), size)]


def gathered(
    work: Callable[[Shared, range, Report], Mapping[str, NDArray]],
    shared: Shared,
    batches: Sequence[range],
    workers: int = 1,
    progress: Progress | None = None,
) -> dict[str, NDArray]:
    """Do some work on consecutive batches, and join its arrays along the trial axis.

    A batch may leave out an array that is all zeros.
    """
    first, total, done = batches[0].start, sum(map(len, batches)), 0
    workers = min(workers, len(batches))
    here = progress if workers == 1 else None

    def task(shared: Shared, trials: range) -> Mapping[str, NDArray]:
        return work(
            shared, trials, lambda n: here(trials.start - first + n, total) if here else None
        )

    record: dict[str, NDArray] = {}
    with closing(map_tasks(task, shared, batches, workers=workers)) as answers:
        for trials, arrays in answers:
            for name, array in arrays.items():
                if name not in record:
                    record[name] = np.zeros_like(array, shape=(total, *array.shape[1:]))
                record[name][trials.start - first : trials.stop - first] = array
            done += len(trials)
            if progress is not None:
                progress(done, total)
    return record


def check_workers(workers: Any, scheduler: str | None) -> None:
    """Refuse a worker count that cannot be used."""
    if not isinstance(workers, Integral) or not 1 <= int(workers) <= MOST_WORKERS:
        raise InputError(f"workers: give a whole number from 1 to {MOST_WORKERS}, not {workers!r}.")
    if scheduler is not None and workers != 1:
        raise InputError("workers: a scheduler brings its own workers. Give only one of the two.")


def _here(
    function: Callable[[Shared, Task], Answer], shared: Shared, tasks: Iterable[Task]
) -> Generator[tuple[Task, Answer], None, None]:
    from threadpoolctl import threadpool_limits

    for task in tasks:
        with threadpool_limits(1):
            answer = function(shared, task)
        yield task, answer
