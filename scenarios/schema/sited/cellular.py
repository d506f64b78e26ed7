"""The `cellular` kind: hexagonal cells with users dropped at random."""

from functools import partial
from typing import Literal

from channels.deployment.drops import hexagonal_sites, in_hexagon
from scenarios.schema.sited.base import SITE_DISTANCES_M, Count, Metres, Sited
from scenarios.schema.topology import Context, Layout


class Cellular(Sited):
    """Stations B1, B2, ... outwards from the centre, and link l<i> for user U<i>."""

    kind: Literal["cellular"]
    cells: Count = 7
    site_distance_m: Metres | None = None

    def layout(self, context: Context) -> Layout:
        spacing = self.site_distance_m or SITE_DISTANCES_M[self.path_loss]
        names = [f"B{number}" for number in range(1, self.cells + 1)]
        sites = hexagonal_sites(self.cells, spacing)
        return self.with_dropped_users(
            context, names, sites, partial(in_hexagon, spacing_m=spacing)
        )
