"""The `cellular` kind: hexagonal cells with users dropped at random."""

from dataclasses import replace
from functools import partial
from typing import Literal, Self

from pydantic import model_validator

from channels.deployment.grid import WRAPPED, hexagonal_sites, image_shifts, in_hexagon
from scenarios.schema.sited.base import SITE_DISTANCES_M, Count, Metres, Sited
from scenarios.schema.topology import Context, Layout


class Cellular(Sited):
    """Sites B1, B2, ... outwards from the centre, and link l<i> for user U<i>."""

    kind: Literal["cellular"]
    cells: Count = 7
    """The sites, which fill a disc from the centre. 7, 19 and 37 are whole rings."""
    site_distance_m: Metres | None = None
    """Between neighbouring sites. Default: 500 for UMa, 200 for UMi and 20 indoors."""
    wrap_around: bool = False
    """With 7 or 19 sites: each pair takes the nearest copy of its station, so no cell is at an
    edge."""

    @model_validator(mode="after")
    def _tiles_the_plane(self) -> Self:
        if self.wrap_around and self.cells not in WRAPPED:
            raise ValueError(
                f"wrap_around needs 7 or 19 sites, not {self.cells:,}. Set cells to one of those, "
                "or wrap_around = false"
            )
        return self

    def layout(self, context: Context) -> Layout:
        spacing = self.site_distance_m or SITE_DISTANCES_M[self.path_loss]
        names = [f"B{number}" for number in range(1, self.cells + 1)]
        stations = self.erected(context, names, hexagonal_sites(self.cells, spacing))
        if self.wrap_around:
            wrapped = replace(stations.places, images=image_shifts(self.cells, spacing))
            stations = replace(stations, places=wrapped)
        drop = self.dropped(context, stations, partial(in_hexagon, spacing_m=spacing), spacing / 2)
        return self.modelled(context, stations, drop, spacing)
