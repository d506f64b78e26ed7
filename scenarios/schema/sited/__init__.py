"""The kinds of [topology] whose gains follow from where the nodes stand."""

from scenarios.schema.sited.cellular import Cellular
from scenarios.schema.sited.file_kinds import GraphFile, PositionsFile
from scenarios.schema.topology import TopologyTable

SITED_KINDS: dict[str, type[TopologyTable]] = {
    "cellular": Cellular,
    "positions": PositionsFile,
    "graphml": GraphFile,
}
