"""Where a deployment's nodes stand in each trial."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from channels.deployment.drops import Drop
from channels.deployment.sparsity import Pairs, Service, Tried
from channels.deployment.terrain import Indices, Places, Terrain, batches

SAMPLE_LAYOUTS = 8
"""When users are dropped anew, a pair is kept if it passes the threshold in any of this many."""


@dataclass(frozen=True, eq=False)
class Ground:
    """Stations, the users of trial 0, and the terrain between them."""

    stations: Places
    users: Places
    serving: Indices
    terrain: Terrain
    uplink: bool
    redrop: Drop | None = None
    """What gives each trial its own users, if anything does."""
    ranked: bool = False
    """Whether a cell's users must rank by gain as in trial 0, which set its DPC or SIC order."""
    spacing_m: float | None = None
    """The distance between sites, if they stand on a hexagonal grid."""

    def users_in(self, trials: range) -> Places:
        """Return the users, shaped (trial, user), or (1, user) if all trials share them."""
        if self.redrop is None:
            return self.users[None]
        users = self.redrop.users(trials)
        if not self.ranked:
            return users
        order = np.empty(users.keys.shape, np.intp)
        order[:, self._by_cell_and_gain(self.users)] = self._by_cell_and_gain(users)
        return users[np.arange(len(trials))[:, None], order]

    def service(self, users: Places) -> Service:
        """Return the data links of one trial's users."""
        everyone = np.arange(len(users))
        links = Pairs.between(users, everyone, self.stations, self.serving, self.terrain)
        return Service(links, self.uplink)

    def nearby(self, nearest: int) -> Iterator[Tried]:
        """Yield each user's pairs with its `nearest` stations, at a cost linear in the users."""
        layouts = self.users_in(range(SAMPLE_LAYOUTS))
        services = [self.service(layouts[trial]) for trial in range(len(layouts))]
        for batch in batches(np.arange(len(self.users)), min(nearest, len(self.stations))):
            near = self.stations.nearest(self.users.points[batch], nearest)
            first, *others = (
                Pairs.between(layouts[trial], batch[:, None], self.stations, near, self.terrain)
                for trial in range(len(layouts))
            )
            weakest = services[0].weakest_db(first)
            for service, pairs in zip(services[1:], others, strict=True):
                lead = pairs.gain_db - service.weakest_db(pairs)
                weakest = np.minimum(weakest, first.gain_db - lead)
            yield Tried(first, weakest)

    def heard(self, users: Places, receivers: Indices) -> Iterator[Pairs]:
        """Yield the pairs of these receivers with every transmitter, for one trial's users."""
        everyone, sites = np.arange(len(users)), np.arange(len(self.stations))
        rows, columns = (everyone, receivers) if self.uplink else (receivers, sites)
        for batch in batches(rows, len(columns)):
            yield Pairs.between(users, batch[:, None], self.stations, columns, self.terrain)

    def _by_cell_and_gain(self, users: Places) -> Indices:
        gains = self.terrain.gain_db(users, self.stations[self.serving])
        return np.lexsort((gains, np.broadcast_to(self.serving, gains.shape)))
