"""The keys of [channel] that describe channel files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field, model_validator

from channels.errors import InputError, suggest
from channels.files.arrays import check_pair
from channels.files.layout.axes import PARTS, Axes
from channels.files.layout.paths import Delays
from channels.files.portions import Sources
from channels.files.reading import Layout, Reading, read_channels
from channels.files.sources import Source
from channels.network import Network, Pair
from channels.text import locate
from scenarios.schema.base import Name, Table

MOST_AXES = 32
SECONDS = {"s": 1.0, "us": 1e-6, "ns": 1e-9}
Names = Annotated[list[Name], Field(min_length=1, max_length=MOST_AXES)]
Value = TypeVar("Value")


class Place(Table):
    """A variable, perhaps in another file. Text stands for the variable alone."""

    file: str | None = None
    variable: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        if not isinstance(given, str | dict | Place):
            raise ValueError('it must be a variable\'s name, or { file = "...", variable = "..." }')
        return {"variable": given} if isinstance(given, str) else given


class PairPlace(Place):
    """Where one pair's channel is. What is left out comes from [channel]."""

    imaginary: Place | None = None
    delays: Place | None = None


class ChannelFileKeys(Table):
    """Where the channels are stored, and how the files are laid out."""

    file: str | None = None
    """The path, from the scenario's folder. Default: random fading."""
    variable: str | None = None
    """The array or cell array that holds every channel. Default: an array `H_<rx>_<tx>` for each
    pair."""
    axes: list[Name] | None = Field(default=None, max_length=MOST_AXES)
    """A name for each axis, in order. It is required unless each pair has its own array."""
    conjugate: bool = False
    """The file holds the conjugate of H, as in y = h†x."""
    select: dict[Name, int | list[int]] = Field(default_factory=dict)
    """Indices to keep, counting from 0: a list, or one index for an axis that has no other use."""
    ignore: list[Name] = Field(default_factory=list)
    """Arrays named like a pair that are not to be used. `*` is a wildcard."""
    imaginary: Place | None = None
    """The variable of imaginary parts, or `{ file = "...", variable = "..." }`."""
    sum: Annotated[list[Name], Field(max_length=MOST_AXES)] | None = None
    """Axes to add up along, such as `["path"]`."""
    merge: Annotated[dict[Name, Names], Field(max_length=MOST_AXES)] | None = None
    """`{ rx = ["cell", "user"] }` makes one axis of several, slowest first."""
    split: Annotated[dict[Name, Names], Field(max_length=MOST_AXES)] | None = None
    """`{ both = ["rx", "tx_antenna"] }` makes several axes of `both`, slowest first."""
    lengths: dict[Name, Annotated[int, Field(ge=1)]] | None = None
    """`{ user = 2 }` gives the length of a part of a split. One part may be left to follow.
    Default: from the nodes."""
    pairs: dict[Name, dict[Name, PairPlace]] | None = None
    """A variable or a file for each pair, receiver first. An entry may have its own `file`,
    `variable`, `imaginary` and `delays`, and takes the rest from `[channel]`."""
    skip_empty: bool | None = None
    """Leave out the trials in which a data link's cell is empty, with a warning. Default:
    `false`."""
    delays: Place | None = None
    """The variable of the paths' delays, written like `imaginary`."""
    delay_axes: Names | None = None
    """The delays' axes, which are some of `axes`. Default: as `axes`; a vector runs over the
    paths."""
    delay_unit: Literal["s", "us", "ns"] | None = None
    """The unit of the delays. Default: `"s"`."""

    @property
    def from_files(self) -> bool:
        """Whether the channels are read from files."""
        return self.file is not None or self.pairs is not None

    def check_unused(self) -> None:
        """Refuse keys that describe a file, when there is none."""
        for key in ChannelFileKeys.model_fields:
            if key not in ("conjugate", "ignore") and getattr(self, key):
                raise InputError(f"channel.{key}: it describes a file. Add channel.file.")

    def read(
        self,
        folder: Path,
        network: Network,
        subbands: int | None = None,
        bandwidth_mhz: float | None = None,
    ) -> Reading:
        """Return the channel of each pair that the files couple, and warnings about them.

        The band is needed to turn delays into subbands.
        """
        axes = self._axes(subbands)
        sources: Sources | dict[Pair, Sources]
        if self.pairs is None:
            sources = self._sources(folder, PairPlace(), "channel")
            timed = [sources.delays is not None]
        else:
            sources = self._pairs(folder, network)
            timed = [its.delays is not None for its in sources.values()]
        delays = self._delays(timed, axes, subbands, bandwidth_mhz)
        layout = Layout(axes, delays, self.ignore, bool(self.skip_empty))
        reading = read_channels(sources, layout, network)
        if self.conjugate:
            for array in reading.arrays.values():
                np.conjugate(array, out=array)
        return reading

    def _pairs(self, folder: Path, network: Network) -> dict[Pair, Sources]:
        found = {}
        receivers, transmitters = set(network.receivers), set(network.transmitters)
        for rx, row in (self.pairs or {}).items():
            for tx, place in row.items():
                key = f"channel.pairs.{rx}.{tx}"
                check_pair(key, (rx, tx), receivers, transmitters, f"{tx}.{rx}")
                found[rx, tx] = self._sources(folder, place, key)
        real_parts: dict[Source, Source] = {}
        for (rx, tx), its in found.items():
            if its.imaginary and real_parts.setdefault(its.imaginary, its.values) != its.values:
                raise InputError(
                    f"channel.pairs.{rx}.{tx}: another pair has the same imaginary part. Give each "
                    'its own, as in { variable = "h1_real", imaginary = "h1_imag" }.'
                )
        return found

    def _sources(self, folder: Path, place: PairPlace, key: str) -> Sources:
        file = self.file if place.file is None else place.file
        if file is None:
            raise InputError(
                f'{key}: it has no file. Add channel.file, or write {{ file = "h.mat", '
                'variable = "h" }.'
            )

        def source(written: str, variable: str | None, its_key: str, own: bool) -> Source:
            path = locate(folder, written, its_key if own or self.file is None else "channel.file")
            return Source(path, variable, f"{its_key}: {written}", named=not own)

        def companion(name: str) -> Source | None:
            own, shared = getattr(place, name), getattr(self, name)
            if (its := own or shared) is None:
                return None
            its_key = f"{key if own else 'channel'}.{name}"
            return source(its.file or file, its.variable, its_key, its.file is not None)

        variable = self.variable if place.variable is None else place.variable
        own = key == "channel" or place.file is not None
        values = source(file, variable, "channel.file" if key == "channel" else key, own)
        return Sources(values, companion("imaginary"), companion("delays"))

    def _axes(self, subbands: int | None) -> Axes | None:
        if self.axes is None:
            for key in ("select", "sum", "merge", "split", "lengths", "skip_empty"):
                if getattr(self, key):
                    raise InputError(f"channel.{key}: it acts along named axes. Add channel.axes.")
            return None
        select = {
            name: indices if isinstance(indices, list) else [indices]
            for name, indices in _folded("select", self.select).items()
        }
        merge, split = (
            {name: _lower(parts) for name, parts in _folded(key, table).items()}
            for key, table in (("merge", self.merge), ("split", self.split))
        )
        lengths = _folded("lengths", self.lengths)
        if subbands and "subband" not in select and any("subband" in p for p in split.values()):
            lengths.setdefault("subband", subbands)
        return Axes(_lower(self.axes), select, _lower(self.sum), merge, split, lengths).checked()

    def _delays(
        self, timed: list[bool], axes: Axes | None, subbands: int | None, megahertz: float | None
    ) -> Delays | None:
        if not any(timed):
            for key in ("delay_axes", "delay_unit"):
                if getattr(self, key):
                    raise InputError(f"channel.{key}: it describes delays. Add channel.delays.")
            return None
        if not all(timed):
            raise InputError("channel.pairs: only some pairs have delays. Give them to all.")
        if axes is None or not axes.sum:
            raise InputError(
                "channel.delays: they belong to paths. Name that axis in channel.axes, and list "
                'it in channel.sum, as in sum = ["path"].'
            )
        if "subband" in (*axes.names, *axes.merge, *(p for ps in axes.split.values() for p in ps)):
            raise InputError(
                "channel.delays: they make the subbands, but the file has a 'subband' axis too. "
                "Use one of the two."
            )
        if subbands is None or megahertz is None:
            raise InputError(
                "channel.delays: they need a band to act on. Set band.subbands and "
                "band.bandwidth_mhz."
            )
        names = _lower(self.delay_axes)
        allowed = [name for name in axes.names if name != PARTS]
        for name in names:
            if name not in allowed or names.count(name) > 1:
                raise InputError(
                    f"channel.delay_axes: {name!r} is repeated, or is not an axis of the gains. "
                    + suggest(name, allowed)
                )
        unit_s = SECONDS[self.delay_unit or "s"]
        return Delays(subbands, megahertz * 1e6, unit_s, names or None, self.conjugate)


def _lower(names: list[str] | None) -> tuple[str, ...]:
    return tuple(name.lower() for name in names or ())


def _folded(key: str, table: Mapping[str, Value] | None) -> dict[str, Value]:
    folded = {name.lower(): value for name, value in (table or {}).items()}
    if len(folded) != len(table or {}):
        raise InputError(f"channel.{key}: it names an axis twice. Keep one.")
    return folded
