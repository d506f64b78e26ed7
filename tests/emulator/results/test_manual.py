"""docs/results.md names everything that is stored."""

from emulator.experiments.sweeps.folder.kept import PER_TRIAL
from emulator.experiments.sweeps.statistics.dataset import PER_POINT
from emulator.metrics.declared import METRICS
from emulator.results import variables
from emulator.solvers import variables as record
from tests.support import ROOT


def test_every_variable_is_documented():
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    names = [*variables.RECORDED, *variables.DERIVED, *variables.LABELS, *record.VARIABLES]
    names += [*PER_TRIAL, *METRICS, *PER_POINT]
    assert [name for name in names if f"| `{name}` |" not in page] == []
