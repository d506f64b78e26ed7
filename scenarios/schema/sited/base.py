"""The keys that all kinds with stations and users share, and the path loss that they describe."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from channels import limits
from channels.deployment import sectors, sparsity
from channels.deployment.drops import Drop
from channels.deployment.graph import Deployment
from channels.deployment.ground import Ground
from channels.deployment.pathloss import ENVIRONMENTS, PathLoss
from channels.deployment.sparsity import LeftOut, Service, Tried
from channels.deployment.terrain import Indices, Places, Terrain
from channels.errors import InputError
from channels.linalg import Real
from channels.randomness import Stream
from channels.units import from_dbm, thermal_noise, to_db
from scenarios.schema.base import Antennas, Cap, Decibels
from scenarios.schema.sited.account import coupling_facts, coupling_remark, layouts_remark
from scenarios.schema.topology import Context, Layout, TopologyTable

Metres = Annotated[float, Field(ge=1, le=100_000)]
Count = Annotated[int, Field(ge=1, le=limits.LINKS)]
Counts = Annotated[
    list[Annotated[int, Field(ge=0, le=limits.LINKS)]], Field(min_length=1, max_length=limits.NODES)
]

ANTENNAS = {"station": 8, "user": 2}
STATION_CAPS_DBM, USER_CAP_DBM = {"uma": 46.0, "umi": 41.0, "indoor": 24.0}, 23.0
BANDWIDTH_MHZ, NOISE_FIGURES_DB = 20.0, {"downlink": 9.0, "uplink": 5.0}
SITE_DISTANCES_M = {"uma": 500.0, "umi": 200.0, "indoor": 20.0}
SECTORED_UMA_LEAST_M, DOWNTILT_DEGREES = 35.0, 12.0
MOST_TRIED_PAIRS = 4 * limits.COUPLED_PAIRS


@dataclass(frozen=True)
class Stations:
    """Named stations. The sectors of a mast each have their own key here."""

    names: Sequence[str]
    places: Places


class Sited(TopologyTable):
    """Stations that each serve some users, with gains in physical units."""

    DEFAULTS = {"target_bits": 1.0}  # noqa: RUF012

    direction: Literal["downlink", "uplink"] = "downlink"
    """On the uplink the users send. `tdd.forward` follows this key; set against it, that one wins,
    with a warning."""
    cancellation: bool = False
    """DPC on the downlink, weakest user first; SIC on the uplink, strongest first."""
    station_antennas: Antennas | None = None
    """The same in both directions, unlike `tx_antennas` and `rx_antennas`. Default: 8."""
    user_antennas: Antennas | None = None
    """The same in both directions. Default: 2."""
    station_max_power: Cap | None = None
    """A station's cap, in both directions. Default: 46 dBm for UMa, 41 for UMi and 24 indoors."""
    station_max_power_db: Decibels | None = None
    station_max_power_dbm: Decibels | None = None
    user_max_power: Cap | None = None
    """A user's cap, in both directions. Default: 23 dBm."""
    user_max_power_db: Decibels | None = None
    user_max_power_dbm: Decibels | None = None
    sectors: Annotated[int, Field(ge=1, le=3)] = 1
    """1 or 3 for each site."""
    downtilt_degrees: Annotated[float, Field(ge=-90, le=90)] | None = None
    """Of the sectors. Default: 12."""
    steering: bool | None = None
    """The line of sight follows the geometry. Default: on with sectors, wrap-around or `redrop`, if
    `channel.rician_k_db` is set."""
    users_per_cell: Count | Counts = 3
    """Users dropped for each station, or a list for the stations or the sites. A station with none
    is left out."""
    redrop: bool = False
    """Each trial draws its own users, line of sight and shadowing."""
    min_distance_m: Annotated[float, Field(ge=0, le=100_000)] | None = None
    """From a dropped user to any site. Default: 10; 1 indoors; 35 for UMa with sectors."""
    association: Literal["strongest", "nearest"] = "strongest"
    """A user's station has the highest mean gain, or is on the nearest site."""
    path_loss: Literal["uma", "umi", "indoor"] = "uma"
    """The model of 3GPP TR 38.901: urban macro, urban micro or indoor office."""
    line_of_sight: Literal["random", "always", "never"] = "random"
    """`"random"` draws it for each pair, by the model's probability."""
    shadowing: bool = True
    """Log-normal shadowing."""
    station_height_m: Annotated[float, Field(ge=0, le=300)] | None = None
    """At least 1.5 outdoors. Default: 25 for UMa, 10 for UMi and 3 indoors."""
    user_height_m: Annotated[float, Field(ge=0, le=300)] | None = None
    """From 1.5 to below 13 outdoors. Default: 1.5; 1 indoors."""
    coupling_threshold_db: Decibels | None = None
    """A cross pair is left out if its gain is below this, relative to its transmitter's weakest
    data link. Default: the lowest that the network's size allows."""
    nearest_stations: Count = 127
    """How many stations each user is tried against."""

    @model_validator(mode="after")
    def _above_the_clutter(self) -> Self:
        for key in ("station_height_m", "user_height_m"):
            height = getattr(self, key)
            if ENVIRONMENTS[self.path_loss].outdoor and height is not None and height < 1.5:
                raise ValueError(f"the outdoor models need a {key} of at least 1.5. Use 1.5")
        if ENVIRONMENTS[self.path_loss].outdoor and (self.user_height_m or 0) >= 13:
            raise ValueError("the outdoor models need a user_height_m below 13. Use 12.9")
        return self

    @model_validator(mode="after")
    def _one_or_three_sectors(self) -> Self:
        if self.sectors == 2:
            raise ValueError("sectors is 1 or 3. For others, give azimuths in a site file")
        return self

    @model_validator(mode="after")
    def _each_side_once(self) -> Self:
        for side in ("tx", "rx"):
            role = self.role(side)
            for stem, read in (("antennas", self.__dict__.get), ("max_power", self.power)):
                if len({read(f"{side}_{stem}"), read(f"{role}_{stem}")} - {None}) > 1:
                    raise ValueError(
                        f"on the {self.direction}, {side}_{stem} and {role}_{stem} both describe "
                        f"the {role}s, and they differ. Set only {role}_{stem}"
                    )
        return self

    @property
    def uplink(self) -> bool:
        """Whether the users send."""
        return self.direction == "uplink"

    def role(self, side: str) -> str:
        """Return who is on one side, "tx" or "rx": "station" or "user"."""
        return "station" if (side == "rx") == self.uplink else "user"

    def node_defaults(self, side: str) -> dict[str, Any]:
        role = self.role(side)
        prefixes = (f"{role}_", f"{side}_", "")
        antennas = (getattr(self, f"{prefix}antennas") for prefix in prefixes)
        caps = (self.power(f"{prefix}max_power") for prefix in prefixes)
        cap_dbm = STATION_CAPS_DBM[self.path_loss] if role == "station" else USER_CAP_DBM
        return {
            "antennas": next(filter(None, antennas), ANTENNAS[role]),
            "max_power": next(filter(None, caps), from_dbm(cap_dbm)),
        }

    def terrain(self, context: Context) -> Terrain:
        """Return the model of the gains."""
        environment = ENVIRONMENTS[self.path_loss]
        station, user = environment.heights_m
        model = PathLoss(
            environment,
            context.carrier_ghz,
            station if self.station_height_m is None else self.station_height_m,
            user if self.user_height_m is None else self.user_height_m,
        )
        tilt = DOWNTILT_DEGREES if self.downtilt_degrees is None else self.downtilt_degrees
        return Terrain(model, self.line_of_sight, self.shadowing, tilt)

    def places(self, context: Context, role: str, names: Sequence[str], points: Real) -> Places:
        """Return nodes with the random keys that the seed gives them in every trial."""
        return Places.named(names, points, Stream.from_seed(context.seed).child("places", role))

    def erected(
        self, context: Context, names: Sequence[str], points: Real, azimuths: Real | None = None
    ) -> Stations:
        """Return the stations at these sites. Three sectors of B1 are B1a, B1b and B1c."""
        if self.sectors > 1:
            azimuths = np.tile(sectors.AZIMUTHS, len(names))
            names = [name + letter for name in names for letter in "abc"]
            points = np.repeat(points, self.sectors, axis=0)
        if azimuths is None and self.downtilt_degrees is not None:
            raise InputError(
                "topology.downtilt_degrees: only sectors are tilted. Remove it, or set "
                "topology.sectors = 3."
            )
        places = self.places(context, "station", names, points)
        return Stations(names, replace(places, azimuths=azimuths))

    def check_size(self, stations: int, users: int) -> None:
        """Refuse a network past the limits, before it is built."""
        if users > limits.LINKS or stations + users > limits.NODES:
            raise InputError(
                f"topology: {stations:,} stations and {users:,} users pass the limit of "
                f"{limits.LINKS:,} links and {limits.NODES:,} nodes. Use fewer."
            )
        self.check_antennas(users)
        if users * min(self.nearest_stations, stations) > MOST_TRIED_PAIRS:
            raise InputError(
                f"topology.nearest_stations: with {users:,} users it passes the limit of "
                f"{MOST_TRIED_PAIRS:,} pairs to try. Use at most {MOST_TRIED_PAIRS // users}."
            )

    def loads(self, cells: int) -> Indices:
        """Return how many users each cell has."""
        loads = np.atleast_1d(self.users_per_cell)
        listed = isinstance(self.users_per_cell, list)
        if listed and len(loads) not in (cells, cells // self.sectors):
            sites = f", one for each of the {cells // self.sectors} sites" * (self.sectors > 1)
            raise InputError(
                f"topology.users_per_cell: it lists {len(loads)} numbers for {cells} cells. Give "
                f"one for each cell{sites}, or a single number for all."
            )
        if not loads.any():
            raise InputError("topology.users_per_cell: no cell has a user. Give at least one.")
        return np.repeat(loads, cells // len(loads))

    def dropped(
        self, context: Context, stations: Stations, spread: Callable[[Real], Real], radius_m: float
    ) -> Drop:
        """Return random users around each station. `radius_m` fits inside a site's ground."""
        loads = self.loads(len(stations.names))
        self.check_size(len(loads), int(loads.sum()))
        least = ENVIRONMENTS[self.path_loss].valid_m[0]
        if self.min_distance_m is not None:
            least = self.min_distance_m
            if least > 0.8 * radius_m:
                raise InputError(
                    f"topology.min_distance_m: {least:g} m leaves too little of a cell for its "
                    f"users. Use at most {0.8 * radius_m:g}."
                )
        elif stations.places.azimuths is not None and self.path_loss == "uma":
            least = min(SECTORED_UMA_LEAST_M, radius_m / 2)
        return Drop(
            stations.places.on_masts(),
            np.repeat(np.arange(len(loads)), loads),
            stations.places.keys,
            spread,
            self.terrain(context),
            self.association == "strongest",
            least,
        )

    def modelled(
        self,
        context: Context,
        stations: Stations,
        users: Drop | tuple[Sequence[str], Places, Indices],
        spacing_m: float | None = None,
    ) -> Layout:
        """Return the layout whose gains come from the path loss model.

        `users` are dropped, or have names, places and stations. A station with none is left out.
        """
        drop = users if isinstance(users, Drop) else None
        if isinstance(users, Drop):
            names = [f"U{number}" for number in range(1, len(users.serving) + 1)]
            users = names, users.users(range(1))[0], users.serving
        user_names, people, best = users
        active, serving = np.unique(best, return_inverse=True)
        sites, terrain = stations.places.on_masts()[active], self.terrain(context)
        redrop = drop if self.redrop else None
        ground = Ground(
            sites, people, serving, terrain, self.uplink, redrop, self.cancellation, spacing_m
        )
        service, horizon = ground.service(people), self.nearest_stations
        threshold = self.threshold(service, ground.nearby(horizon), len(people) * len(sites))
        cross = service.coupled(ground.nearby(horizon), threshold)
        audited = service.receivers(sparsity.AUDITED_LINKS)
        left_out = service.left_out(cross, audited, ground.heard(people, audited))
        # Pairs too faint for anyone to have asked for them need no word on the model's range.
        asked = sparsity.SPARSEST_DB if self.coupling_threshold_db is None else threshold
        strong = cross[cross.gain_db >= service.weakest_db(cross) + asked]
        distances = [people[p.user].distances(sites[p.station]) for p in (service.links, strong)]
        deployment = Deployment(
            [stations.names[index] for index in active],
            user_names,
            service,
            cross,
            np.vstack([sites.points, people.points]),
            ground,
        )
        warnings = terrain.path_loss.cautions(np.concatenate(distances))
        layout = self.finished(context, deployment, threshold, left_out, warnings)
        random_terrain = self.shadowing or self.line_of_sight == "random"
        remark = layouts_remark(self.redrop, drop is not None, random_terrain)
        return replace(layout, layouts_account=remark)

    def threshold(self, service: Service, candidates: Iterable[Tried], pairs: int) -> float:
        """Return the scenario's coupling threshold, or else the lowest that it can afford."""
        if self.coupling_threshold_db is not None:
            return self.coupling_threshold_db
        tx, rx = (self.node_defaults(side)["antennas"] for side in ("tx", "rx"))
        most = sparsity.affordable_pairs(len(service.links), tx * rx)
        if pairs <= most:
            return sparsity.EVERY_PAIR_DB
        return service.lowest_threshold(candidates, most)

    def finished(
        self,
        context: Context,
        deployment: Deployment,
        threshold_db: float,
        left_out: LeftOut,
        warnings: Sequence[str],
    ) -> Layout:
        """Return a deployment's layout, with its noise and the account of what it leaves out."""
        figure = NOISE_FIGURES_DB[self.direction]
        noise = thermal_noise(BANDWIDTH_MHZ * 1e6, figure)
        remarks = []
        if context.noise_power is None:
            remarks.append(
                f"The noise is {float(to_db(noise)) + 30:.1f} dBm: {BANDWIDTH_MHZ:g} MHz with a "
                f"noise figure of {figure:g} dB."
            )
        limited = deployment.ground and self.nearest_stations < len(deployment.stations)
        return Layout(
            deployment.graph(self.cancellation),
            noise,
            tuple(warnings),
            coupling_facts(deployment, threshold_db, left_out),
            tuple(remarks),
            coupling_remark(deployment, threshold_db, self.nearest_stations if limited else None),
            figure,
            deployment=deployment,
        )
