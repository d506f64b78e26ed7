"""Every `Metric` in a module of this folder is found here. Nothing else lists them."""

import pkgutil
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any

from numpy.typing import NDArray

from emulator.metrics.metric import Metric, NotRecorded, Trials

METRICS = {
    value.name: value
    for module in pkgutil.iter_modules(__path__)
    for value in vars(import_module(f"{__name__}.{module.name}")).values()
    if isinstance(value, Metric)
}
BY_NAME = METRICS | {metric.curve: metric for metric in METRICS.values() if metric.along}
"""The same, also under the names of their curves in a sweep."""


def measured(trials: Trials) -> Iterator[tuple[Metric, NDArray[Any]]]:
    """Yield each metric that has one value a trial and follows from these, with its values."""
    for metric in METRICS.values():
        if metric.along != "event":
            with suppress(NotRecorded):
                yield metric, metric.of(trials)
