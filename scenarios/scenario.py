"""A scenario: validated settings, and the network and channels that they describe."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any

import tomli_w
from numpy.typing import ArrayLike

from channels.deployment.graph import Deployment
from channels.errors import InputError, counted
from channels.linalg import Complex
from channels.network import Network, Pair
from channels.propagation.band import FLAT, Band
from channels.propagation.fading import ChannelSource, Recorded
from channels.randomness import Stream
from nodes.protocols.interface import Protocol
from scenarios.assembly import assemble
from scenarios.cautions import cautions, in_watts, uses_dbm
from scenarios.deployed import direction_cautions, layout_remarks, placed, with_direction
from scenarios.overrides import with_overrides
from scenarios.schema.settings import Settings, validated
from scenarios.schema.sited.base import BANDWIDTH_MHZ, Sited
from scenarios.schema.topology import Context
from scenarios.wideband import wideband

MOST_LINKS = 12


def as_html(
    title: str, network: Network, settings: Settings, trials: int, in_watts: bool, *warnings: str
) -> str:
    """Return the settings and the first links."""

    def end(name: str, scheme: str) -> str:
        node, unit = network.nodes[name], " W" * in_watts
        cap = f", cap {node.max_power:.4g}{unit}" * math.isfinite(node.max_power)
        cancels = f", {scheme}" * (len(node.order or ()) > 1)
        return f"{name} ({node.antennas} ant.{cap}{cancels})"

    def tagged(tag: str, *texts: str) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts if text)

    rows = [tagged("th", "link", "from", "to", "target, bits")] + [
        tagged("td", name, end(link.tx, "DPC"), end(link.rx, "SIC"), f"{link.target_bits:g}")
        for name, link in list(network.links.items())[:MOST_LINKS]
    ]
    cut = f", of which the first {MOST_LINKS} are shown" * (len(network.links) > MOST_LINKS)
    facts = (
        f"Links: {len(network.links):,}{cut}. "
        f"Protocol: {settings.training.protocol}, {settings.training.rounds:g} rounds. "
        f"CSI: {settings.estimation.model}. Trials: {trials:,}, seed {settings.seed}."
    )
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<strong>Scenario {escape(title)}</strong>"
        f"{tagged('p', facts, *warnings)}"
        f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table></div>"
    )


@dataclass(frozen=True, eq=False)
class Recipe:
    """A scenario as the user gave it, from which variations are built."""

    name: str
    tables: Mapping[str, Any]
    folder: Path
    arrays: Mapping[Pair, ArrayLike] | None = None
    plugins: Sequence[Any] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Everything that a run or a solver needs. It reads no file once it is built.

    Get one from `load_scenario` or `scenario_from_graph`.
    """

    recipe: Recipe
    settings: Settings
    network: Network
    source: ChannelSource
    trials: int
    """How many draws of the channels and noise it has."""
    noise_power: float
    """The noise at each antenna, in the unit of its powers."""
    in_watts: bool
    """Whether powers are physical, so that they are shown in dBm."""
    warnings: tuple[str, ...] = ()
    """What in it is valid, but probably not meant."""
    remarks: tuple[str, ...] = ()
    """What a summary says of it, such as a deployment's account of its layout."""
    facts: Mapping[str, float] = field(default_factory=dict)
    """The figures of a deployment's layout, which every result carries."""
    band: Band = FLAT
    deployment: Deployment | None = None

    @property
    def name(self) -> str:
        """The bundled name, or the file's name without its extension."""
        return self.recipe.name

    def updated(self, overrides: Mapping[str, Any]) -> "Scenario":
        """Return a copy with dotted keys changed, such as {"training.rounds": 3.5}."""
        return build(replace(self.recipe, tables=with_overrides(self.recipe.tables, overrides)))

    def stream(self, trials: range) -> Stream:
        """Return the root of the random numbers of these trials."""
        return Stream.from_seed(self.settings.seed, trials)

    def channels(self, trials: range | None = None) -> dict[Pair, Complex]:
        """Return H/√noise for each coupled (rx, tx), shaped (trial, rx antenna, tx antenna).

        These are the true channels at the start of the run, for all trials by default. With
        several subbands, their axis follows the trial's.
        """
        stream = self.stream(range(self.trials) if trials is None else trials)
        scale = 1 / math.sqrt(self.noise_power)
        found = {p: self.source.draw(self.network, p, stream) * scale for p in self.network.gains}
        if (subbands := self.band.subbands) == 1:
            return found
        return {
            p: self.band.folded(h).reshape(-1, subbands, *h.shape[-2:]) for p, h in found.items()
        }

    def check_trial(self, trial: int) -> None:
        """Refuse the number of a trial that the scenario does not have."""
        if isinstance(trial, bool) or trial not in range(self.trials):
            raise InputError(
                f"trial: there is no trial {trial!r}. This scenario has {self.trials:,}, counted "
                f"from 0: use at most {self.trials - 1}, or raise its `trials`."
            )

    def network_in(self, trial: int) -> Network:
        """Return the network with one trial's positions and gains, if users are dropped anew."""
        self.check_trial(trial)
        network, stream = self.network, self.stream(range(int(trial), int(trial) + 1))
        if not (moved := self.deployment and self.deployment.positions(int(trial))):
            return network
        nodes = {name: replace(network.nodes[name], position=at) for name, at in moved.items()}
        own = {pair: self.source.trial_gains(network, pair, stream) for pair in network.gains}
        gains = {p: network.gains[p] if g is None else float(g[0]) for p, g in own.items()}
        return replace(network, nodes={**network.nodes, **nodes}, gains=gains)

    def to_toml(self) -> str:
        """Return the scenario as a file, with its defaults written out."""
        return tomli_w.dumps(self.settings.model_dump(exclude_none=True) | {"trials": self.trials})

    def _repr_html_(self) -> str:
        return as_html(
            self.name, self.network, self.settings, self.trials, self.in_watts, *self.warnings
        )

    def __repr__(self) -> str:
        sizes = (len(self.network.nodes), len(self.network.links), self.trials)
        words = ", ".join(map(counted, sizes, ("node", "link", "trial")))
        return f"<Scenario {self.name!r}: {words}>"


def with_protocol(scenario: Scenario, protocol: type[Protocol]) -> Scenario:
    """Change the protocol alone. No file is read again, so every run has the same channels."""
    recipe, settings = scenario.recipe, scenario.settings
    tables = with_overrides(recipe.tables, {"training.protocol": protocol.name})
    training = settings.training.model_copy(update={"protocol": protocol.name})
    return replace(
        scenario,
        recipe=replace(recipe, tables=tables, plugins=(*recipe.plugins, protocol)),
        settings=settings.model_copy(update={"training": training}),
    )


def _resolved(settings: Settings) -> Settings:
    """Fill in the defaults that follow from another table."""
    changes: dict[str, Any] = {}
    if settings.objective.kind != "power" and "protocol" not in settings.training.model_fields_set:
        changes["training"] = settings.training.model_copy(update={"protocol": "polite-rate"})
    if isinstance(settings.topology, Sited) and settings.channel.noise() is None:
        width = {"bandwidth_mhz": settings.band.bandwidth_mhz}
        changes["channel"] = settings.channel.model_copy(update=width)
    return with_direction(settings.model_copy(update=changes))


def build(recipe: Recipe) -> Scenario:
    """Validate a recipe and build what it describes."""
    settings = _resolved(validated(Settings, recipe.tables))
    noise, layout = settings.channel.noise(), None
    if settings.topology is not None:
        context = Context(settings.seed, recipe.folder, settings.radio.carrier_ghz, noise)
        layout = settings.topology.layout(context)
        if layout.settled:
            topology = settings.topology.model_copy(update=layout.settled)
            settings = settings.model_copy(update={"topology": topology})
    physical = layout is not None and layout.noise_power is not None
    if layout is not None:
        noise = settings.channel.noise(layout.noise_figure_db) or layout.noise_power
        if layout.facts and (settings.channel.changes_gains() or recipe.arrays is not None):
            layout = replace(layout, facts={})
    network, source, doubts = assemble(settings, layout, recipe.folder, recipe.arrays)
    usual_mhz = BANDWIDTH_MHZ if physical and settings.channel.noise() is None else None
    band, source, band_remarks, noise_share = wideband(settings, source, usual_mhz)
    noise = noise and noise * noise_share
    if isinstance(source, Recorded) and band.subbands > 1:
        network = replace(network, gains=source.mean_gains())
    deployment = layout.deployment if layout else None
    source = placed(settings, deployment, source)
    remarks = layout_remarks(settings, layout, source) if layout else ()
    warnings = [*(layout.warnings if layout else ()), *doubts, *cautions(settings, network, noise)]
    warnings += direction_cautions(settings)
    stored = source.trials if isinstance(source, Recorded) else None
    trials = settings.trials or stored or 1
    if stored == 1 and trials > 1:
        warnings.append(
            f"There is one channel, so all {trials:,} trials share it. They differ only in "
            "noise and impairments."
        )
    elif stored is not None and trials > stored:
        raise InputError(
            f"trials: {trials:,} were asked for, but the channels hold {stored:,}. "
            f"Use at most {stored}, or leave the key out."
        )
    return Scenario(
        recipe,
        settings,
        network,
        source,
        trials,
        noise_power=noise or 1.0,
        in_watts=physical or in_watts(settings) or uses_dbm(settings),
        warnings=tuple(warnings),
        remarks=tuple(filter(None, (*remarks, *band_remarks))),
        band=band,
        deployment=deployment,
        facts=layout.facts if layout else {},
    )
