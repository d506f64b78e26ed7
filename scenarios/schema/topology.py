"""The tables of a network: [nodes], [links], and the [topology] that they amend."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import networkx as nx
from pydantic import AfterValidator, Field

from channels import limits, topology
from channels.deployment.graph import Deployment
from channels.errors import InputError
from channels.units import COMPLEX_BYTES
from scenarios.schema.base import Antennas, Cap, Decibels, Name, Table, TargetBits


@dataclass(frozen=True)
class Context:
    """What a topology may need from the rest of the scenario."""

    seed: int
    folder: Path
    carrier_ghz: float
    noise_power: float | None
    """None unless the scenario sets it."""


@dataclass(frozen=True)
class Layout:
    """A built topology. The graph follows the conventions of `channels.topology`."""

    graph: nx.DiGraph
    noise_power: float | None = None
    """The noise to use if the scenario sets none. Giving one means that powers are in watts."""
    warnings: tuple[str, ...] = ()
    facts: dict[str, float] = field(default_factory=dict)
    """Figures about the layout, which are recorded with every result."""
    remarks: tuple[str, ...] = ()
    """Sentences about the layout, for a run's summary."""
    coupling_account: str = ""
    """What a sparse coupling leaves out. Like the facts, it rests on the graph's gains."""
    noise_figure_db: float | None = None
    """The figure to use if the scenario sets a bandwidth alone."""
    deployment: Deployment | None = None
    layouts_account: str = ""
    """Whether trials share the layout, if it is random."""
    settled: dict[str, Any] = field(default_factory=dict)
    """Keys of the table that a file's contents decided, which a saved scenario spells out."""


class TopologyTable(Table):
    """The keys of every kind. A key for one side wins over the key for both."""

    DEFAULTS: ClassVar[dict[str, Any]] = {"tx_antennas": 4, "rx_antennas": 4, "target_bits": 5.0}

    kind: str
    """The shape of the network: one of the kinds below."""
    antennas: Antennas | None = None
    """The antennas at every node. A key for one side wins over the key for both. Default: by
    kind."""
    tx_antennas: Antennas | None = None
    """The antennas at every transmitter."""
    rx_antennas: Antennas | None = None
    """The antennas at every receiver."""
    target_bits: TargetBits | list[TargetBits] | None = None
    """One rate target, or a list with one for each link. Default: by kind."""
    streams: Antennas | None = None
    """The most streams on each link. Default: as many as the antennas allow."""
    max_power: Cap | None = None
    """Every node's cap. Default: no cap, except in a deployment."""
    max_power_db: Decibels | None = None
    max_power_dbm: Decibels | None = None
    tx_max_power: Cap | None = None
    """The transmitters' cap."""
    tx_max_power_db: Decibels | None = None
    tx_max_power_dbm: Decibels | None = None
    rx_max_power: Cap | None = None
    """The receivers' cap, in reverse training."""
    rx_max_power_db: Decibels | None = None
    rx_max_power_dbm: Decibels | None = None

    def layout(self, context: Context) -> Layout:
        """Return the graph, with its links marked but no antennas, caps or targets yet."""
        raise NotImplementedError

    def node_defaults(self, side: str) -> dict[str, Any]:
        """Return the keys that every node on one side, "tx" or "rx", starts with."""
        antennas, cap = f"{side}_antennas", f"{side}_max_power"
        return {
            "antennas": getattr(self, antennas) or self.antennas or self.DEFAULTS[antennas],
            "max_power": self.power(cap) or self.power("max_power") or self.DEFAULTS.get(cap),
        }

    def check_antennas(self, pairs: int) -> None:
        """Refuse channels that could never fit in memory, before a large graph is built."""
        tx, rx = (self.node_defaults(side)["antennas"] for side in ("tx", "rx"))
        if (size := 2 * pairs * tx * rx * COMPLEX_BYTES) > limits.TRIAL_BYTES:
            raise InputError(
                f"topology: {pairs:,} pairs with {rx}×{tx} channels take {size / 2**30:,.1f} GiB, "
                f"over the limit of {limits.TRIAL_BYTES // 2**30} GiB for one trial. "
                "Use fewer antennas or fewer users."
            )

    def targets(self, links: int) -> list[float]:
        """Return a target in bits for each link."""
        bits = self.DEFAULTS["target_bits"] if self.target_bits is None else self.target_bits
        if not isinstance(bits, list):
            return [bits] * links
        if len(bits) != links:
            raise InputError(
                f"topology.target_bits: it lists {len(bits)} targets for {links} links. "
                "Give one for each link, or a single number for all."
            )
        return bits


class Textbook(TopologyTable):
    """A kind with a fixed shape and 0 dB gains."""

    cancellation: bool = True
    """`false` drops the kind's dirty-paper coding (DPC) and successive interference cancellation
    (SIC)."""

    def graph(self) -> nx.DiGraph:
        """Return the shape, with its usual DPC and SIC orders."""
        raise NotImplementedError

    def layout(self, context: Context) -> Layout:
        graph = self.graph()
        if not self.cancellation:
            for _, data in graph.nodes(data=True):
                data.pop("order", None)
        return Layout(graph)


class Interference(Textbook):
    """Pairs T1 to R1, T2 to R2, ... that all interfere."""

    kind: Literal["interference"]
    users: Annotated[int, Field(ge=1, le=1000)] = 3
    """The pairs."""

    def graph(self) -> nx.DiGraph:
        self.check_antennas(self.users**2)
        return topology.interference(self.users)


class MultipleAccess(Textbook):
    """Transmitters T1, T2, ... that share the receiver R, which uses SIC and decodes l1 first."""

    DEFAULTS = {"tx_antennas": 2, "rx_antennas": 4, "target_bits": 2.0}  # noqa: RUF012

    kind: Literal["mac"]
    users: Annotated[int, Field(ge=1, le=1000)] = 4
    """The transmitters."""

    def graph(self) -> nx.DiGraph:
        return topology.multiple_access(self.users)


class Broadcast(Textbook):
    """Receivers R1, R2, ... that share the transmitter T, which uses DPC and encodes l1 first."""

    DEFAULTS = {"tx_antennas": 4, "rx_antennas": 2, "target_bits": 2.0}  # noqa: RUF012

    kind: Literal["bc"]
    users: Annotated[int, Field(ge=1, le=1000)] = 4
    """The receivers."""

    def graph(self) -> nx.DiGraph:
        return topology.broadcast(self.users)


class XNetwork(Textbook):
    """A link from every transmitter to every receiver, with SIC at each receiver."""

    DEFAULTS = {"tx_antennas": 4, "rx_antennas": 4, "target_bits": 3.0}  # noqa: RUF012

    kind: Literal["x"]
    users: Annotated[int, Field(ge=1, le=50)] = 2
    """The transmitters, and as many receivers."""

    def graph(self) -> nx.DiGraph:
        return topology.x_network(self.users)


class InterferenceTree(Textbook):
    """An interference tree with DPC and SIC: the paper's Fig. 2 in its order A, from its text."""

    kind: Literal["itree"]

    def graph(self) -> nx.DiGraph:
        return topology.itree()


class FiveLinks(Textbook):
    """Five links with DPC and SIC: the paper's Fig. 1, reconstructed from its text."""

    DEFAULTS = {"tx_antennas": 4, "rx_antennas": 4, "target_bits": 3.0}  # noqa: RUF012

    kind: Literal["bmac"]

    def graph(self) -> nx.DiGraph:
        return topology.bmac()


TEXTBOOK_KINDS: dict[str, type[TopologyTable]] = {
    "interference": Interference,
    "mac": MultipleAccess,
    "bc": Broadcast,
    "x": XNetwork,
    "itree": InterferenceTree,
    "bmac": FiveLinks,
}


class NodeTable(Table):
    """One physical transmitter or receiver."""

    antennas: Antennas | None = None
    """Its antennas. Default: required, unless a topology built the node."""
    max_power: Cap | None = None
    """The cap on the sum over its links, pilots included. At a receiver it caps reverse training.
    `inf` lifts a topology's cap. Default: no cap."""
    max_power_db: Decibels | None = None
    max_power_dbm: Decibels | None = None
    order: list[Name] | None = None
    """All of its links, first to last: dirty-paper encoding at a transmitter, successive decoding
    at a receiver. A later link does not hear the earlier ones. Default: nothing is cancelled."""
    position: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    """`[x, y]` in metres, for plots and for `channel.path_loss_exponent`."""


def _check_weight(weight: float) -> float:
    if not (weight == 0 or 1e-12 <= weight <= 1e12):
        raise ValueError(
            f"a weight cannot be {weight:g}. Use 0 for a link that does not count, or a positive "
            "number from 1e-12 to 1e12"
        )
    return weight


class LinkTable(Table):
    """One data link."""

    tx: Name | None = None
    """Its transmitter. Default: required."""
    rx: Name | None = None
    """Its receiver. Default: required."""
    target_bits: TargetBits | None = None
    """The rate that it must reach. 0 is met with no power. Default: required; 0 under a rate
    objective."""
    weight: Annotated[float, AfterValidator(_check_weight)] | None = None
    """Its weight in a rate objective. Default: 1."""
    streams: Antennas | None = None
    """The most streams that it may carry. Default: as many as the antennas allow."""
