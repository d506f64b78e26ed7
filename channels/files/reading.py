"""From channel files to checked arrays. Shapes are checked before any value is read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channels import limits
from channels.errors import InputError, counted, listing
from channels.files.arrays import checked_values
from channels.files.formats.variables import MOST_VALUES
from channels.files.layout.axes import Axes
from channels.files.layout.cells import CellPlan
from channels.files.layout.pair_names import named_pairs, pair_name
from channels.files.layout.paths import Delays
from channels.files.portions import Portion, Sources
from channels.files.sources import Files
from channels.linalg import Complex
from channels.network import Network, Pair

MOST_LISTED, MOST_DOUBTS = 20, 3


class Reading(NamedTuple):
    """Channels as `checked_values` returns them, and warnings about them."""

    arrays: dict[Pair, Complex]
    doubts: list[str]


@dataclass(frozen=True)
class Layout:
    """How every variable is laid out."""

    axes: Axes | None = None
    delays: Delays | None = None
    ignore: Sequence[str] = ()
    skip_empty: bool = False


def read_channels(
    sources: Sources | Mapping[Pair, Sources], layout: Layout, network: Network
) -> Reading:
    """Return the channels in one variable, in variables named after pairs, or in those listed."""
    with Files() as files:
        named: Mapping[Pair | None, Sources]
        if isinstance(sources, Sources):
            label, named = sources.values.label, dict(_in_one_file(sources, layout, network, files))
        else:
            label, named = "channel.pairs", dict(sources.items())
        described = files.describe(source for its in named.values() for source in its.all)
        portions = [
            Portion(pair, its, files, described, layout.axes, layout.delays, network)
            for pair, its in named.items()
            if pair is None or not described[its.values].empty
        ]
        if sum(portion.count for portion in portions) > MOST_VALUES:
            raise InputError(
                f"{label}: the channels would pass the limit of {limits.CHANNEL_BYTES // 2**30} "
                "GiB. Use fewer trials at a time, or fewer subbands."
            )
        loaded = files.load(described)
        arrays = {pair: array for portion in portions for pair, array in portion.cut(loaded)}
        doubts = list(dict.fromkeys(doubt for portion in portions for doubt in portion.doubts()))
        names = {pair: files.name(its.values) for pair, its in named.items()}

    def place(pair: Pair) -> str:
        ends = f"(rx {pair[0]!r}, tx {pair[1]!r})"
        if None in names:
            return f"{names[None]} {ends}"
        return pair_name(pair) if isinstance(sources, Sources) else f"{pair[0]}.{pair[1]}"

    try:
        remarks = _drop_empty_trials(arrays, portions, layout)
        return Reading(checked_values(arrays, network, place), remarks + doubts[:MOST_DOUBTS])
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _in_one_file(
    sources: Sources, layout: Layout, network: Network, files: Files
) -> Iterator[tuple[Pair | None, Sources]]:
    values, file = sources.values, files.file(sources.values)
    if values.variable is not None or file.nameless:
        yield None, sources
        return
    if sources.imaginary is not None:
        raise InputError("channel.imaginary: name the real part too, with channel.variable.")
    with values.blamed():
        names = named_pairs(file.describe(), network, layout.ignore)
    for pair, name in names.items():
        yield pair, replace(sources, values=replace(values, variable=name))


def _drop_empty_trials(
    arrays: dict[Pair, NDArray[Any]], portions: Sequence[Portion], layout: Layout
) -> list[str]:
    """Leave out the trials in which a data link's cell is empty, if the user asked for that."""
    plans = [portion.plan for portion in portions if isinstance(portion.plan, CellPlan)]
    gaps = {trial: cell for plan in plans for trial, cell in plan.gaps.items()}
    trials = max(map(len, arrays.values()), default=0)
    if not gaps or len(gaps) >= trials or layout.axes is None:
        return []
    kept = [trial for trial in range(trials) if trial not in gaps]
    cells = listing([gaps[trial] for trial in sorted(gaps)], 4).replace("'", "")
    if not layout.skip_empty:
        stored = layout.axes.select.get("trial", range(trials))
        listed = f", or channel.select.trial = {[stored[trial] for trial in kept[:MOST_LISTED]]}"
        raise InputError(
            f"{cells} {'is' if len(gaps) == 1 else 'are'} empty, so a data link has no channel in "
            f"{len(gaps):,} of {trials:,} trials. To leave those out, set channel.skip_empty = true"
            f"{listed * (len(kept) <= MOST_LISTED)}. A blocked link is an array of zeros."
        )
    if any(len(array) not in (1, trials) for array in arrays.values()):
        return []  # The next check names the pairs that disagree.
    arrays |= {pair: np.take(a, kept, axis=0) for pair, a in arrays.items() if len(a) > 1}
    return [f"Left out {counted(len(gaps), 'trial')} of {trials:,} for empty cells: {cells}."]
