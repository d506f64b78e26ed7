"""The keys of [channel] that describe a channel file."""

from pathlib import Path

import numpy as np
from pydantic import Field

from channels.errors import InputError
from channels.files.layout.axes import Axes
from channels.files.reading import read_channels
from channels.linalg import Complex
from channels.network import Network, Pair
from channels.text import locate
from scenarios.schema.base import Name, Table

MOST_AXES = 32


class ChannelFileKeys(Table):
    """Where the channels are stored, and how the file is laid out."""

    file: str | None = None
    variable: str | None = None
    axes: list[Name] | None = Field(default=None, max_length=MOST_AXES)
    conjugate: bool = False
    select: dict[Name, int | list[int]] = Field(default_factory=dict)
    ignore: list[Name] = Field(default_factory=list)

    def read(self, folder: Path, network: Network) -> dict[Pair, Complex]:
        """Return (trial, rx antenna, tx antenna) for each pair that the file couples."""
        axes = self._axes()
        path = locate(folder, self.file or "", "channel.file")
        try:
            arrays = read_channels(path, network, self.variable, axes, self.ignore)
        except InputError as error:
            raise InputError(f"channel.file: {self.file}: {error}") from None
        if self.conjugate:
            for array in arrays.values():
                np.conjugate(array, out=array)
        return arrays

    def _axes(self) -> Axes | None:
        if self.axes is None:
            if self.select:
                raise InputError("channel.select: it picks along named axes. Add channel.axes.")
            return None
        select = {
            name.lower(): indices if isinstance(indices, list) else [indices]
            for name, indices in self.select.items()
        }
        if len(select) != len(self.select):
            raise InputError("channel.select: it names an axis twice. Keep one.")
        return Axes(tuple(name.lower() for name in self.axes), select)
