"""What was stored in format 1 opens whole. If one of these fails, mend the code, not the files."""

import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import emulator
from emulator.experiments.sweeps.export import export
from emulator.results.storage import FORMATS
from tests.emulator.experiments.sweeps.samples import contents

STORED = Path(__file__).parent / "format1"
EXPECTED = json.loads((STORED / "expected.json").read_text())
CORRECTED = re.compile(r"(mean_(power|pilot|rounds)|.*net_rate|.*_error).*_(low|high)")
"""Intervals are worked out on reading. Student's, which 0.1.0 gave these, covered too seldom."""


def assert_nothing_is_lost(dataset, expected):
    assert expected["attributes"].items() <= dataset.attrs.items()
    for name, variable in expected["variables"].items():
        assert list(dataset[name].dims) == variable["dims"], name
        assert dataset[name].attrs.get("units") == variable["units"], name


@pytest.mark.parametrize("name", ["run.nc", "solve.nc", "compare.nc"])
def test_a_result_has_every_number_in_its_file(name):
    result = emulator.load_result(STORED / name)
    dataset = getattr(result, "dataset", result)
    assert_nothing_is_lost(dataset, EXPECTED[name])
    with h5py.File(STORED / name) as file:
        for variable in EXPECTED[name]["variables"]:
            if variable == "covariance":
                stored = file["covariance_real"][()] + 1j * file["covariance_imag"][()]
            else:
                raw = file[variable]
                stored = (raw.asstr() if h5py.check_string_dtype(raw.dtype) else raw)[()]
            np.testing.assert_array_equal(dataset[variable], stored, variable)


@pytest.mark.parametrize("name", ["run.nc", "solve.nc"])
def test_a_result_can_be_used(name):
    result = emulator.load_result(STORED / name)
    last = result.power[:, -1] if name == "run.nc" else result.power
    np.testing.assert_allclose(np.einsum("tii->t", result.covariance("Zürich")), last[:, 1])
    assert result.links == ["l1", "Zürich"] and result.summary()["trials"] == 2


def test_a_sweep_has_its_figures_and_every_number_in_its_chunks():
    before = contents(STORED)
    study = emulator.load_sweep(STORED / "sweep").load()
    assert contents(STORED) == before
    assert_nothing_is_lost(study, EXPECTED["sweep"])
    for name, variable in EXPECTED["sweep"]["variables"].items():
        if name in study.coords and "values" in variable:
            assert study[name].values.tolist() == variable["values"]
        elif "values" in variable and not CORRECTED.fullmatch(name):
            np.testing.assert_allclose(study[name], variable["values"], rtol=1e-9, err_msg=name)
    assert study.trials_used.values.ravel().tolist() == [3, 100, 3, 100]
    paths = sorted(STORED.glob("sweep/chunks/*/*.npz"))
    assert len(paths) == 6
    for path in paths:
        point = np.unravel_index(int(path.parent.name), study.outage.shape)
        first, used = int(path.stem.split("-")[0]), int(study.trials_used[point])
        with np.load(path) as chunk:
            for name, stored in chunk.items():
                stored = stored[: used - first]
                found = study[name].values[point][first:][tuple(map(slice, stored.shape))]
                np.testing.assert_array_equal(found, stored, name)


@pytest.mark.parametrize("name", ["run.nc", "solve.nc", "compare.nc", "sweep"])
def test_everything_exports(tmp_path, name):
    for extension in FORMATS:
        export(STORED / name, tmp_path / f"out{extension}")
    with np.load(tmp_path / "out.npz") as arrays:
        assert arrays["links"].tolist() == ["l1", "Zürich"] and np.nanmax(arrays["power"]) > 0


def test_the_sweep_is_still_known_as_its_own_study(tmp_path):
    """Only a change in the numbers may keep it from resuming: a new setting or digest may not."""
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    try:
        study = emulator.sweep(STORED / "scenario.toml", out=folder)
    except emulator.InputError as error:
        assert "do not come out the same" in str(error)
    else:
        assert study.trials_used.values.ravel().tolist() == [3, 101, 3, 101]
