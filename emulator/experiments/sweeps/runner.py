"""Running a sweep: computing the chunks that its folder lacks."""

import signal
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from channels import limits
from channels.errors import InputError
from emulator.experiments.sweeps.folder.claim import claimed, write_manifest
from emulator.experiments.sweeps.folder.kept import measure
from emulator.experiments.sweeps.recheck import recheck
from emulator.experiments.sweeps.request import Request, requested
from emulator.experiments.sweeps.statistics.account import Account
from emulator.experiments.sweeps.statistics.dataset import labelled
from emulator.workers import Progress, check_workers, map_tasks
from nodes.protocols.interface import Protocol
from scenarios.loader import ScenarioLike

if TYPE_CHECKING:
    from xarray import Dataset


def sweep(
    scenario: ScenarioLike,
    grid: Mapping[str, Iterable[Any]] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | PathLike[str] | None = None,
    stop_at: Mapping[str, float | str] | None = None,
    protocol: str | type[Protocol] | None = None,
    plugins: Sequence[Any] = (),
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "Dataset":
    """Run a scenario at every point of a grid, and return a Dataset with an axis for each key.

    `grid` lists the values of dotted keys, in place of the scenario's [sweep] table. A value may
    be your own protocol or estimator class. `scenario`, `overrides` and `plugins` are as in
    `load_scenario`, and `protocol`, `workers` and `progress` as in `run`. Trials stream to the
    folder `out`, where the same call resumes; without it the result is held in memory. `stop_at`
    ends a point once the named intervals have these half-widths, as in {"outage": 0.01} or
    {"outage": "20%"}. `scheduler` is the address of a Dask scheduler.

    >>> swept = sweep("ic3", {"training.margin": [1.0, 1.1]}, {"trials": 20})
    >>> swept["power"].dims, swept["trials_used"].values.tolist()
    (('training.margin', 'trial', 'round', 'link'), [20, 20])
    """
    check_workers(workers, scheduler)
    request = requested(scenario, grid, overrides or {}, protocol, plugins, stop_at)
    if out is not None:
        return fill(Path(out), request, workers, scheduler, progress)[0]
    if not stop_at:
        _check_fits(request.manifest.least_bytes)
    with tempfile.TemporaryDirectory(prefix="bmac-sweep-") as scratch:
        dataset = fill(Path(scratch), request, workers, scheduler, progress)[0]
        _check_fits(dataset.nbytes)
        return dataset.load()


def fill(
    folder: Path,
    request: Request,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> tuple["Dataset", int]:
    """Complete the sweep in a folder. Return it, and the number of trials that were added."""
    check_workers(workers, scheduler)
    with (
        claimed(folder, request.manifest, request.first) as (stored, manifest),
        interrupt_check() as check,
    ):
        accounts = [Account(folder.absolute(), manifest, n) for n in range(len(manifest.points))]
        for account in accounts:
            account.chunks.repair()
        if stored is not None and (stored.code != manifest.code or request.has_plugins):
            recheck(folder, stored, request, accounts, workers, scheduler)
        write_manifest(folder, manifest)
        for account in accounts:
            account.catch_up()
        done, added = sum(account.tally.trials for account in accounts), 0
        left = sum(account.missing() for account in accounts)
        report = progress or (lambda done, total: None)
        report(done, done + left)
        unfinished = [number for number, account in enumerate(accounts) if not account.complete]
        for plans in request.groups(unfinished):
            tasks = _tasks(accounts, plans)
            answers = map_tasks(measure, plans, tasks, workers=workers, scheduler=scheduler)
            with closing(answers):
                for (number, trials), arrays in answers:
                    account = accounts[number]
                    left -= account.missing()
                    account.chunks.write(trials, arrays)
                    account.catch_up()
                    left += account.missing()
                    added += len(trials)
                    report(done + added, done + added + left)
                    check()
    return labelled(manifest, accounts), added


def _tasks(accounts: list[Account], numbers: Iterable[int]) -> Iterator[tuple[int, range]]:
    """Yield what is missing, a chunk from each point in turn, so that all points grow together."""
    queues = {number: accounts[number].wanted() for number in numbers}
    while queues:
        for number, queue in list(queues.items()):
            if (trials := next(queue, None)) is None:
                del queues[number]
            else:
                yield number, trials


def _check_fits(size: int) -> None:
    if size > limits.RESULT_BYTES:
        raise InputError(
            f"sweep: its trials take {size / 2**30:,.1f} GiB, over the limit of "
            f"{limits.RESULT_BYTES // 2**30} GiB in memory. Give `out`, a folder to stream to."
        )


@contextmanager
def interrupt_check() -> Iterator[Callable[[], None]]:
    """Yield a function that raises KeyboardInterrupt again if an earlier one was lost.

    Python discards an exception that arrives inside a finaliser, and Dask runs many of those.
    """
    pressed = False

    def handle(*_: Any) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def check() -> None:
        if pressed:
            raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()
    ours = in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, handle)
    try:
        yield check
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
