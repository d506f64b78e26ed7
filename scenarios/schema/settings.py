"""The whole of a scenario file, and the wording of what is wrong with one."""

from typing import Annotated, Any, TypeVar

from pydantic import Field, SerializeAsAny, ValidationError, field_validator
from pydantic_core import ErrorDetails

from channels import limits
from channels.errors import InputError, suggest
from scenarios.schema.band import BandTable
from scenarios.schema.base import Name, Table, UnknownKey, kinds_in
from scenarios.schema.channel import ChannelTable
from scenarios.schema.radio import RadioTable, TddTable
from scenarios.schema.sited import SITED_KINDS
from scenarios.schema.topology import TEXTBOOK_KINDS, LinkTable, NodeTable, TopologyTable
from scenarios.schema.training import (
    EstimationTable,
    EventTable,
    ObjectiveTable,
    ScoringTable,
    TrainingTable,
)
from scenarios.toml_text import values_of

TOPOLOGY_KINDS = TEXTBOOK_KINDS | SITED_KINDS
MOST_ERRORS = 5

AnyTable = TypeVar("AnyTable", bound=Table)


class Settings(Table):
    """Every key of a scenario, validated and with its defaults."""

    description: str = ""
    """A line about the scenario."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """Trial i depends on this and on i, and on nothing else."""
    trials: Annotated[int, Field(ge=1, le=limits.TRIALS)] | None = None
    """Independent draws of the channels and noise. Default: every trial in the channel file, else
    1."""
    topology: SerializeAsAny[TopologyTable] | None = None
    """Builds the nodes and links. `[nodes]` and `[links]` tables beside it amend or add to them."""
    nodes: dict[Name, NodeTable] = Field(default_factory=dict, max_length=limits.NODES)
    """A node is a transmitter or a receiver, never both, and may serve any number of links."""
    links: dict[Name, LinkTable] = Field(default_factory=dict, max_length=limits.LINKS)
    """A data link goes from one transmitter to one receiver."""
    channel: ChannelTable = Field(default_factory=ChannelTable)
    """Channels are Rayleigh block fading, unless `file` or `pairs` names a channel file."""
    band: BandTable = Field(default_factory=BandTable)
    """The band that every link uses, as flat subbands."""
    objective: ObjectiveTable = Field(default_factory=ObjectiveTable)
    """What counts as good."""
    scoring: ScoringTable = Field(default_factory=ScoringTable)
    """The receiver whose rates are recorded."""
    training: TrainingTable = Field(default_factory=TrainingTable)
    """The protocol, and how long it runs."""
    estimation: EstimationTable = Field(default_factory=EstimationTable)
    """How a node learns its local channel and interference."""
    radio: RadioTable = Field(default_factory=RadioTable)
    """Impairments, all off by default, and the carrier."""
    tdd: TddTable = Field(default_factory=TddTable)
    """The NR frame that the half-rounds are fitted into."""
    events: list[EventTable] = Field(default_factory=list)
    """Each is something that happens to a link or a node during the run."""
    sweep: dict[str, list[Any]] = Field(default_factory=dict)
    """Dotted keys, each with a list of values, as in `"training.margin" = [1.0, 1.1]`. Only `bmac
    sweep` and `bmac study` read it."""

    @field_validator("topology", mode="before")
    @classmethod
    def _of_its_kind(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        kind = next((str(value) for key, value in table.items() if key.lower() == "kind"), "")
        if kind.lower() not in TOPOLOGY_KINDS:
            problem = f"there is no kind {kind!r}" if kind else "it needs a kind"
            raise ValueError(f"{problem}. {suggest(kind, TOPOLOGY_KINDS)}")
        return TOPOLOGY_KINDS[kind.lower()].model_validate(table)

    @field_validator("sweep", mode="before")
    @classmethod
    def _with_dotted_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return {k: values_of(v) if isinstance(v, str) else v for k, v in _flattened(table).items()}


def validated(model: type[AnyTable], table: Any, *place: str) -> AnyTable:
    """Return the table as a model, or raise an InputError that names each bad key."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        lines: dict[str, str] = {}
        for details in error.errors()[: 4 * MOST_ERRORS]:
            where, what = _describe(details)
            lines.setdefault(".".join([*place, *where]) or "scenario", what)
        shown = list(lines.items())[:MOST_ERRORS]
        raise InputError("\n".join(f"{where}: {what}" for where, what in shown)) from None


def _describe(details: ErrorDetails) -> tuple[list[str], str]:
    # Pydantic adds the branches of a union, such as "list[float]", to the path.
    where = [str(part) for part in details["loc"] if not _is_branch(str(part))]
    cause = details.get("ctx", {}).get("error")
    value = details["input"]
    if isinstance(cause, UnknownKey):
        homes = [f"{home}{cause.key.lower()}" for home in _homes(cause.key.lower(), where)]
        moved = f"unknown key here. Did you mean {' or '.join(homes)}?"
        if where and "Did you mean" in str(cause):
            moved = f"{cause} Or {' or '.join(homes)}?"
        return [*where, cause.key], moved if homes else str(cause)
    if cause is not None:
        return where, str(cause) + ("" if str(cause)[-1:] in ".?" else ".")
    if details["type"] == "missing":
        return where, "it is missing. Add it."
    message = details["msg"].replace("Input should", "it must").replace("a valid ", "a ")
    message = message.replace("a integer", "a whole number")
    if details["type"] in ("model_type", "dict_type"):
        message = "it must be a table"
    hint = ""
    if isinstance(value, str) and details["type"] in ("int_type", "float_type", "bool_type"):
        hint = " Write it without quotes or a unit, and with a point for decimals."
        if details["type"] == "bool_type":
            hint = " Write true or false, in lower case and without quotes."
        elif set(value) & set("−–—"):
            hint = " It has a typographic minus sign. Use the keyboard's hyphen, -."
    return where, f"{message[0].lower()}{message[1:]}, not {repr(value)[:60]}.{hint}"


def _homes(key: str, where: list[str]) -> list[str]:
    """Return the other places that have a key of this name, each as the start of a dotted key."""
    homes = [""] if key in Settings.model_fields else []
    for name, field in Settings.model_fields.items():
        tables = [kind for kind in kinds_in(field.annotation) if issubclass(kind, Table)]
        if name == "topology":
            tables = list(TOPOLOGY_KINDS.values())
        if [name] != where[:1] and any(key in table.model_fields for table in tables):
            entry = {"nodes": "NAME.", "links": "NAME.", "events": "NUMBER."}.get(name, "")
            homes.append(f"{name}.{entry}")
    return homes


def _is_branch(part: str) -> bool:
    return part == "[key]" or part.startswith(("constrained-", "list[", "function-"))


def _flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = f"{prefix}{key}"
        flat |= _flattened(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat
