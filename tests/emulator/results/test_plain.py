"""A summary needs no xarray, and is the same with it."""

import json
import subprocess
import sys

import pytest
import xarray as xr

import emulator

CHANGES = {
    "misses": {"topology.target_bits": 12.0, "estimation.model": "pilot"},
    "events": {"events": [{"kind": "leave", "link": "l2", "round": 2.5}], "training.blocks": 2},
    "rates": {"objective.kind": "proportional-fair", "band.subbands": 2},
}


@pytest.mark.parametrize("changes", CHANGES.values(), ids=CHANGES)
def test_the_summary_is_the_same_once_the_dataset_is_made(changes):
    result = emulator.run("ic3", {"trials": 5, "training.rounds": 4.5} | changes)
    before = json.dumps(result.summary())
    assert isinstance(result.dataset, xr.Dataset)
    assert json.dumps(result.summary()) == before


def test_a_dataset_that_is_replaced_is_the_one_that_is_read():
    result = emulator.run("ic3", {"trials": 5, "training.rounds": 1.5})
    result.dataset = result.dataset.isel(trial=slice(2))
    assert result.summary()["trials"] == len(result.power) == 2


def test_a_short_run_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "emulator", "run", "ic3"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "numpy" in loaded
    assert not loaded & {"xarray", "pandas", "scipy", "numba", "matplotlib", "h5py"}
