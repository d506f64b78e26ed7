"""The keys that all kinds with stations and users share, and the path loss that they describe."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from channels import limits
from channels.deployment.drops import drop_users
from channels.deployment.graph import Deployment
from channels.deployment.pathloss import ENVIRONMENTS, PathLoss
from channels.deployment.sparsity import LeftOut, Pairs, Service, sparse_coupling
from channels.deployment.terrain import Indices, Places, Terrain
from channels.errors import InputError
from channels.linalg import Real
from channels.randomness import Stream
from channels.units import from_dbm, thermal_noise, to_db
from scenarios.schema.base import Decibels
from scenarios.schema.topology import Context, Layout, TopologyTable

Metres = Annotated[float, Field(ge=1, le=100_000)]
Count = Annotated[int, Field(ge=1, le=limits.LINKS)]

STATION_ANTENNAS, USER_ANTENNAS = 8, 2
STATION_CAPS_DBM, USER_CAP_DBM = {"uma": 46.0, "umi": 41.0, "indoor": 24.0}, 23.0
BANDWIDTH_MHZ, NOISE_FIGURES_DB = 20.0, {"downlink": 9.0, "uplink": 5.0}
SITE_DISTANCES_M = {"uma": 500.0, "umi": 200.0, "indoor": 20.0}
MOST_TRIED_PAIRS = 4 * limits.COUPLED_PAIRS


class Sited(TopologyTable):
    """Stations that each serve some users, with gains in physical units."""

    DEFAULTS = {"target_bits": 1.0}  # noqa: RUF012

    direction: Literal["downlink", "uplink"] = "downlink"
    cancellation: bool = False
    users_per_cell: Count = 3
    association: Literal["strongest", "nearest"] = "strongest"
    path_loss: Literal["uma", "umi", "indoor"] = "uma"
    line_of_sight: Literal["random", "always", "never"] = "random"
    shadowing: bool = True
    station_height_m: Annotated[float, Field(ge=0, le=300)] | None = None
    user_height_m: Annotated[float, Field(ge=0, le=300)] | None = None
    coupling_threshold_db: Decibels = -20.0
    nearest_stations: Count = 127

    @model_validator(mode="after")
    def _above_the_clutter(self) -> Self:
        for key in ("station_height_m", "user_height_m"):
            height = getattr(self, key)
            if ENVIRONMENTS[self.path_loss].outdoor and height is not None and height < 1.5:
                raise ValueError(f"the outdoor models need a {key} of at least 1.5. Use 1.5")
        if ENVIRONMENTS[self.path_loss].outdoor and (self.user_height_m or 0) >= 13:
            raise ValueError("the outdoor models need a user_height_m below 13. Use 12.9")
        return self

    @property
    def uplink(self) -> bool:
        """Whether the users send."""
        return self.direction == "uplink"

    def node_defaults(self, side: str) -> dict[str, Any]:
        antennas, cap_dbm = USER_ANTENNAS, USER_CAP_DBM
        if (side == "rx") == self.uplink:
            antennas, cap_dbm = STATION_ANTENNAS, STATION_CAPS_DBM[self.path_loss]
        cap = self.power(f"{side}_max_power") or self.power("max_power") or from_dbm(cap_dbm)
        return {
            "antennas": getattr(self, f"{side}_antennas") or self.antennas or antennas,
            "max_power": cap,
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
        return Terrain(model, self.line_of_sight, self.shadowing)

    def places(self, context: Context, role: str, names: Sequence[str], points: Real) -> Places:
        """Return nodes with the random keys that the seed gives them in every trial."""
        return Places.named(names, points, Stream.from_seed(context.seed).child("places", role))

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

    def with_dropped_users(
        self, context: Context, names: Sequence[str], points: Real, spread: Callable[[Real], Real]
    ) -> Layout:
        """Return the layout of these stations, with random users around each."""
        self.check_size(len(names), len(names) * self.users_per_cell)
        stations = self.places(context, "station", names, points)
        strongest = self.association == "strongest"
        users, serving = drop_users(
            stations, self.users_per_cell, spread, self.terrain(context), strongest
        )
        user_names = [f"U{number}" for number in range(1, len(users) + 1)]
        return self.modelled(context, names, stations, user_names, users, serving)

    def modelled(
        self,
        context: Context,
        station_names: Sequence[str],
        stations: Places,
        user_names: Sequence[str],
        users: Places,
        serving: Indices,
    ) -> Layout:
        """Return the layout whose gains come from the path loss model."""
        terrain = self.terrain(context)
        links = Pairs.between(users, np.arange(len(users)), stations, serving, terrain)
        service = Service(links, self.uplink)
        cross, left_out = sparse_coupling(
            users, stations, service, terrain, self.coupling_threshold_db, self.nearest_stations
        )
        distances = [
            users[pairs.user].distances(stations[pairs.station]) for pairs in (links, cross)
        ]
        deployment = Deployment(
            station_names, user_names, service, cross, np.vstack([stations.points, users.points])
        )
        limited = self.nearest_stations < len(stations)
        return self.finished(
            context,
            deployment,
            left_out,
            terrain.path_loss.cautions(np.concatenate(distances)),
            f" and the station is among the user's {self.nearest_stations} nearest" * limited,
        )

    def finished(
        self,
        context: Context,
        deployment: Deployment,
        left_out: LeftOut,
        warnings: Sequence[str],
        horizon: str = "",
    ) -> Layout:
        """Return a deployment's layout, with its noise and the account of what it leaves out."""
        links, receivers = len(deployment.users), len(deployment.service.receivers())
        pairs = links + len(deployment.cross)
        figure = NOISE_FIGURES_DB[self.direction]
        noise = thermal_noise(BANDWIDTH_MHZ * 1e6, figure)
        account = (
            f"A pair is coupled if its gain is at least {self.coupling_threshold_db:g} dB relative "
            f"to its transmitter's weakest link{horizon}: {pairs:,} of "
            f"{links * len(deployment.stations):,} pairs. " + _account(left_out, receivers)
        )
        remarks = []
        if context.noise_power is None:
            remarks.append(
                f"The noise is {float(to_db(noise)) + 30:.1f} dBm: {BANDWIDTH_MHZ:g} MHz with a "
                f"noise figure of {figure:g} dB."
            )
        facts = {
            "coupling_threshold_db": self.coupling_threshold_db,
            "coupled_pairs": pairs,
            "left_out_interference_share": left_out.share,
            "left_out_noise_rise_median_db": left_out.median_db,
            "left_out_noise_rise_95_db": left_out.percentile_95_db,
            "left_out_receivers_measured": left_out.receivers,
        }
        graph = deployment.graph(self.cancellation)
        return Layout(graph, noise, tuple(warnings), facts, tuple(remarks), account, figure)


def _account(left_out: LeftOut, receivers: int) -> str:
    if not left_out.share:
        return "No interference is left out."
    percent = np.format_float_positional(100 * left_out.share, 2, fractional=False, trim="-")
    sample = f" (measured at {left_out.receivers} receivers)" * (left_out.receivers < receivers)
    return (
        f"That leaves out {percent}% of the interference from other cells"
        f"{sample}. With every link arriving at the noise level, it would add "
        f"{left_out.median_db:.2f} dB to the median receiver's noise and "
        f"{left_out.percentile_95_db:.2f} dB at the 95th percentile."
    )
