"""Each format, read back by a reader that is not ours."""

import csv
import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat

from emulator import InputError, load_scenario
from emulator.results.formats import arrays
from emulator.results.provenance import provenance
from emulator.results.storage import FORMATS, save_dataset
from tests.emulator.results.samples import LINKS, sample
from tests.emulator.workers.processes import files_limited_to


def saved(dataset, path):
    save_dataset(dataset, path)
    return path


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_netcdf_is_plain_and_opens_in_xarray(tmp_path):
    dataset = sample()
    plain = xr.load_dataset(saved(dataset, tmp_path / "r.nc"))
    assert not any(array.dtype.kind == "c" for array in plain.values())
    xr.testing.assert_identical(plain.power, dataset.power)
    xr.testing.assert_equal(plain.covariance_real + 1j * plain.covariance_imag, dataset.covariance)


def test_npz_has_the_fixed_arrays_and_no_pickle(tmp_path):
    dataset = sample()
    with np.load(saved(dataset, tmp_path / "r.NPZ"), allow_pickle=False) as archive:
        found = dict(archive)
    assert found["links"].tolist() == LINKS
    assert found["rounds"].tolist() == [0.5, 1.5, 2.5]
    assert found["status"].tolist() == ["converged", "infeasible"]
    np.testing.assert_array_equal(found["power"], dataset.power)
    for index, link in enumerate(LINKS):
        size = 1 + index % 3
        expected = dataset.covariance.values[:, index, :size, :size]
        np.testing.assert_array_equal(found[f"covariance_{link}"], expected)
    notes = json.loads(str(found["array_notes"]))["power"]
    assert (notes["axes"], notes["units"]) == (["trial", "round", "link"], "W")


def test_mat_has_valid_names_and_keeps_links_apart(tmp_path):
    links = [*LINKS, "x" * 199 + "1", "x" * 199 + "2"]
    dataset = sample(links)
    found = loadmat(saved(dataset, tmp_path / "r.mat"))
    assert all(re.fullmatch(r"[A-Za-z]\w{0,62}|__\w+__", name, re.ASCII) for name in found)
    assert [cell.item() for cell in found["links"].flat] == links
    for index, cell in enumerate(found["names_of_covariances"].flat):
        size = 1 + index % 3
        expected = dataset.covariance.values[:, index, :size, :size]
        np.testing.assert_array_equal(found[cell.item()], expected)
    np.testing.assert_array_equal(found["rate_bits"], dataset.rate_bits)


def test_csv_is_tidy_exact_and_has_no_formulas(tmp_path):
    links = [*LINKS, "+x", "-x", " @x"]
    dataset = sample(links)
    path = saved(dataset, tmp_path / "r.csv")
    rows = rows_of(path)
    assert [float(row["power"]) for row in rows] == dataset.power.values.ravel().tolist()
    assert [row["link"].removeprefix("'") for row in rows[: len(links)]] == links
    assert not any(cell.strip().startswith(tuple("=+-@")) for r in rows for cell in r.values())
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    assert pd.read_csv(path).groupby("round").size().to_dict() == {0.5: 18, 1.5: 18, 2.5: 18}


def test_ascii_csv_has_no_byte_order_mark_and_one_line_a_row(tmp_path):
    lines = saved(sample(["a"]), tmp_path / "r.csv").read_bytes().splitlines()
    assert lines[0].startswith(b"trial,round,link,")
    assert len(lines) == 1 + 2 * 3


def test_long_scenario_is_spread_over_csv_cells(tmp_path):
    dataset = sample().assign_attrs(scenario="=" * 200_000)
    cells = [row["provenance"] for row in rows_of(saved(dataset, tmp_path / "r.csv"))]
    assert max(map(len, cells)) <= 32_767
    assert json.loads("".join(cell.removeprefix("'") for cell in cells)) == dataset.attrs


@pytest.mark.parametrize("extension", FORMATS)
def test_every_format_records_where_it_came_from(tmp_path, extension):
    path = saved(sample(), tmp_path / f"r{extension}")
    record = {
        ".nc": lambda: xr.load_dataset(path).attrs,
        ".npz": lambda: dict(np.load(path)),
        ".mat": lambda: loadmat(path, squeeze_me=True),
        ".csv": lambda: json.loads(rows_of(path)[0]["provenance"]),
    }[extension]()
    assert (int(record["format_version"]), int(record["seed"])) == (2, 2**62 + 1)
    assert json.loads(str(record["versions"]))["numpy"] == np.__version__
    assert len(load_scenario(tomllib.loads(str(record["scenario"]))).network.links) == 3


def test_arrays_written_in_slabs_are_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "SLAB_VALUES", 13)
    dataset = sample(trials=5)
    with np.load(saved(dataset, tmp_path / "r.npz")) as archive:
        np.testing.assert_array_equal(archive["power"], dataset.power)
    xr.testing.assert_equal(xr.load_dataset(saved(dataset, tmp_path / "r.nc")).met, dataset.met)


@pytest.mark.parametrize("extension", FORMATS)
@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
def test_full_disk_leaves_the_earlier_file_whole(tmp_path, extension, share):
    dataset = sample(trials=50)
    path = saved(dataset, tmp_path / f"r{extension}")
    before = path.read_bytes()
    with files_limited_to(int(share * len(before))), pytest.raises(InputError, match="writing"):
        save_dataset(dataset.assign(power=dataset.power / 3), path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_unknown_extension_is_refused_with_the_choices(tmp_path):
    with pytest.raises(InputError, match=r"'\.nc', '\.npz', '\.mat', '\.csv'"):
        save_dataset(sample(), tmp_path / "r.xlsx")


def test_digest_follows_the_recorded_channels():
    tables = {"topology": {"kind": "interference", "users": 1, "antennas": 1}}

    def digest(gain):
        scenario = load_scenario(tables, channels={("R1", "T1"): [[gain]]})
        return provenance(scenario, "run")["channels_sha256"]

    assert digest(1) == digest(1.0 + 0j) != digest(1j)
