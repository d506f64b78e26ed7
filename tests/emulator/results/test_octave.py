"""A .mat file computes rightly in Octave, where integers round and texts are bytes."""

import shutil
import subprocess

import numpy as np
import pytest
from scipy.io import loadmat

import emulator
from emulator.results.storage import save_dataset
from tests.emulator.experiments.sweeps.samples import SCALAR
from tests.emulator.results.samples import sample

NAMES = ["Zürich1", "Zürich2", "北京 → 1", "📡 mast", "l1"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mat")
    swept = emulator.sweep(SCALAR, {"nodes.T1.max_power": [0.5, 10.0, 1e9]}, {"trials": 40})
    save_dataset(swept, folder / "sweep.mat")
    grid = (("trial", "round"), np.array([["a", "é", "c"], ["", "e", "f"]]))
    save_dataset(sample(NAMES).assign(grid=grid), folder / "names.mat")
    return folder


def test_scipy_reads_counts_as_doubles_and_whole_names(folder):
    swept, named = loadmat(folder / "sweep.mat"), loadmat(folder / "names.mat", squeeze_me=True)
    kinds = {name: array.dtype.kind for name, array in swept.items() if name[0] != "_"}
    assert [name for name, kind in kinds.items() if kind == "i"] == []
    assert kinds["failed_trials"] == kinds["trials_used"] == kinds["seed"] == "f"
    assert named["links"].tolist() == NAMES and named["grid"][0].tolist() == ["a", "é", "c"]
    assert named["seed"] == 2**62 + 1
    assert "Zürich1".encode() not in (folder / "names.mat").read_bytes()


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_octave_divides_counts_and_keeps_whole_names(folder):
    script = """
        s = load("sweep.mat"); n = load("names.mat");
        printf("%.17g ", s.failed_trials ./ s.trials_used); printf("\\n");
        printf("%s\\n", n.links{:}, n.grid{1, 2}, n.grid{2, 3});
    """
    command = ["octave-cli", "--norc", "--no-history", "--quiet", "--eval", script]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=True)
    shares, *names = done.stdout.splitlines()
    outage = loadmat(folder / "sweep.mat")["outage"].ravel()
    assert 0 < outage[1] < 0.5 < outage[0] < 1
    np.testing.assert_allclose(np.array(shares.split(), dtype=float), outage)
    assert names == [*NAMES, "é", "f"]
