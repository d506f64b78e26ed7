"""What was stored opens whole, in any format. If a test fails, mend the code, not the files."""

import json
import re
import shutil
from collections import defaultdict
from pathlib import Path

import h5py
import numpy as np
import pytest

import emulator
from emulator.experiments.sweeps.export import export
from emulator.results.provenance import FORMAT_VERSION
from emulator.results.storage import FORMATS
from tests.emulator.experiments.sweeps.samples import contents

STORED = Path(__file__).parent
EXPECTED = {
    folder.name: json.loads((folder / "expected.json").read_text())
    for folder in sorted(STORED.glob("format*"))
}
ITEMS = [(version, name) for version, items in EXPECTED.items() for name in items]
FILES = [item for item in ITEMS if item[1] != "sweep"]
CORRECTED = re.compile(r"(mean_(power|pilot|rounds)|.*net_rate|.*_error).*_(low|high)")
"""Intervals are worked out on reading. Student's, which 0.1.0 gave these, covered too seldom."""


def assert_nothing_is_lost(dataset, expected):
    assert expected["attributes"].items() <= dataset.attrs.items()
    for name, variable in expected["variables"].items():
        assert list(dataset[name].dims) == variable["dims"], name
        assert dataset[name].attrs.get("units") == variable["units"], name


def test_todays_format_is_stored():
    assert f"format{FORMAT_VERSION}" in EXPECTED


@pytest.mark.parametrize(("version", "name"), FILES)
def test_a_result_has_every_number_in_its_file(version, name):
    result = emulator.load_result(STORED / version / name)
    dataset = getattr(result, "dataset", result)
    assert_nothing_is_lost(dataset, EXPECTED[version][name])
    with h5py.File(STORED / version / name) as file:
        for variable in EXPECTED[version][name]["variables"]:
            if variable == "covariance":
                stored = file["covariance_real"][()] + 1j * file["covariance_imag"][()]
            else:
                raw = file[variable]
                stored = (raw.asstr() if h5py.check_string_dtype(raw.dtype) else raw)[()]
            np.testing.assert_array_equal(dataset[variable], stored, variable)


@pytest.mark.parametrize(("version", "name"), [f for f in FILES if "compare" not in f[1]])
def test_a_result_can_be_used(version, name):
    result = emulator.load_result(STORED / version / name)
    last = result.power[:, -1] if "run" in name else result.power
    traces = np.einsum("...ii->...", result.covariance("Zürich")).reshape(2, -1)
    np.testing.assert_allclose(traces.mean(axis=1), last[:, 1])
    assert result.links == ["l1", "Zürich"] and result.summary()["trials"] == 2


@pytest.mark.parametrize("version", EXPECTED)
def test_a_sweep_has_its_figures_and_every_number_in_its_chunks(version):
    before = contents(STORED)
    study = emulator.load_sweep(STORED / version / "sweep").load()
    assert contents(STORED) == before
    assert_nothing_is_lost(study, EXPECTED[version]["sweep"])
    for name, variable in EXPECTED[version]["sweep"]["variables"].items():
        if name in study.coords and "values" in variable:
            assert study[name].values.tolist() == variable["values"]
        elif "values" in variable and not (version == "format1" and CORRECTED.fullmatch(name)):
            np.testing.assert_allclose(study[name], variable["values"], rtol=1e-9, err_msg=name)
    assert study.trials_used.values.ravel().tolist() == [3, 100, 3, 100]
    paths = sorted(STORED.glob(f"{version}/sweep/chunks/*/*.npz"))
    assert len(paths) == 6
    averaged = defaultdict(list)
    for path in paths:
        point = np.unravel_index(int(path.parent.name), study.outage.shape)
        first, used = int(path.stem.split("-")[0]), int(study.trials_used[point])
        with np.load(path) as chunk:
            for name, stored in chunk.items():
                stored = stored[: used - first]
                if "trial" not in study[name].dims:
                    averaged[name, point].extend(stored)
                    continue
                found = study[name].values[point][first:][tuple(map(slice, stored.shape))]
                np.testing.assert_array_equal(found, stored, name)
    for (name, point), values in averaged.items():
        np.testing.assert_allclose(study[name].values[point], np.mean(values), err_msg=name)


@pytest.mark.parametrize(("version", "name"), [item for item in ITEMS if "rate" not in item[1]])
def test_everything_exports(tmp_path, version, name):
    for extension in FORMATS:
        export(STORED / version / name, tmp_path / f"out{extension}")
    with np.load(tmp_path / "out.npz") as arrays:
        assert arrays["links"].tolist() == ["l1", "Zürich"] and np.nanmax(arrays["power"]) > 0


@pytest.mark.parametrize("version", EXPECTED)
def test_the_sweep_resumes(tmp_path, version):
    folder = shutil.copytree(STORED / version / "sweep", tmp_path / "sweep")
    study = emulator.sweep(STORED / version / "scenario.toml", out=folder)
    assert study.trials_used.values.ravel().tolist() == [3, 101, 3, 101]
