"""What a deployment means for the other tables: the TDD direction, and the fading."""

from dataclasses import replace

from channels.deployment.graph import Deployment
from channels.deployment.placed_fading import PlacedFading
from channels.errors import InputError
from channels.propagation.band import WITH_SIGHT
from channels.propagation.fading import ChannelSource, Fading, Recorded
from channels.units import from_db
from scenarios.schema.settings import Settings
from scenarios.schema.sited.base import Sited
from scenarios.schema.topology import Layout

UNACCOUNTED = (
    "The channels are not the topology's own, so the interference that its coupling leaves out "
    "was not measured."
)


def with_direction(settings: Settings) -> Settings:
    """Let the forward half-rounds use the slots of a deployment's direction, unless told not to."""
    if not isinstance(settings.topology, Sited) or "forward" in settings.tdd.model_fields_set:
        return settings
    tdd = settings.tdd.model_copy(update={"forward": settings.topology.direction})
    return settings.model_copy(update={"tdd": tdd})


def direction_cautions(settings: Settings) -> list[str]:
    """Return a warning if the frame and the deployment disagree on who sends."""
    topology, forward = settings.topology, settings.tdd.forward
    if not isinstance(topology, Sited) or topology.direction == forward:
        return []
    return [
        f'topology.direction is "{topology.direction}", but tdd.forward is "{forward}", so the '
        f"data is timed on {forward} slots, and the latency and net rate are wrong for this "
        f'network. Remove tdd.forward, or set it to "{topology.direction}".'
    ]


def layout_remarks(settings: Settings, layout: Layout, source: ChannelSource) -> tuple[str, ...]:
    """Return those sentences about a layout that still hold for the scenario's channels."""
    if layout.deployment is None:
        return layout.remarks
    if isinstance(source, Recorded):
        return (*layout.remarks, UNACCOUNTED)
    coupling = layout.coupling_account if settings.channel.coupled == "all" else UNACCOUNTED
    return (*layout.remarks, layout.layouts_account, coupling)


def placed(
    settings: Settings, deployment: Deployment | None, source: ChannelSource
) -> ChannelSource:
    """Return the source whose random fading follows a deployment's geometry, if it should."""
    topology, ground = settings.topology, deployment and deployment.ground
    if not (deployment and ground and isinstance(topology, Sited) and isinstance(source, Fading)):
        return source
    if topology.redrop and settings.channel.gains_db:
        raise InputError(
            "channel.gains_db: it fixes a pair's gain, but with topology.redrop each trial has its "
            "own. Remove one of them."
        )
    steered = topology.steering
    if steered is None:
        stations = ground.stations
        steered = topology.redrop or stations.azimuths is not None or stations.images is not None
    elif steered and not source.rician_k:
        usual_db = ground.terrain.path_loss.environment.rician_k_db
        source = replace(source, rician_k=from_db(usual_db))
    if not (topology.redrop or (steered and source.rician_k)):
        return source
    return PlacedFading(source, deployment, steered, settings.band.profile in WITH_SIGHT)
