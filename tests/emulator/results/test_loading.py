"""Reopening .nc files, good and bad."""

import pytest
import xarray as xr

from channels import limits
from emulator import InputError, load_result
from emulator.results.storage import save_dataset
from tests.emulator.results.samples import sample


def test_dataset_comes_back_identical(tmp_path):
    save_dataset(sample(), tmp_path / "résultat 1.nc")
    back = load_result(tmp_path / "résultat 1.nc")
    xr.testing.assert_identical(back, sample())
    assert back.met.dtype == bool


def test_newer_format_asks_for_an_upgrade(tmp_path):
    save_dataset(sample().assign_attrs(format_version=3), tmp_path / "r.nc")
    with pytest.raises(InputError, match=r"format 3.*Upgrade"):
        load_result(tmp_path / "r.nc")


def test_another_programs_file_is_refused(tmp_path):
    xr.Dataset({"power": ("x", [1.0])}, attrs={"format_version": 1}).to_netcdf(tmp_path / "r.nc")
    with pytest.raises(InputError, match="not written by bmac"):
        load_result(tmp_path / "r.nc")


@pytest.mark.parametrize("share", [0, 0.1, 0.99])
def test_cut_off_file_is_refused(tmp_path, share):
    path = tmp_path / "r.nc"
    save_dataset(sample(), path)
    whole = path.read_bytes()
    path.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(InputError, match="cut off"):
        load_result(path)


def test_one_changed_number_is_noticed(tmp_path):
    path = tmp_path / "r.nc"
    save_dataset(sample(), path)
    number = sample().power.values[0, 0, 0]
    path.write_bytes(path.read_bytes().replace(number.tobytes(), (2 * number).tobytes()))
    with pytest.raises(InputError, match="damaged"):
        load_result(path)


def test_file_past_the_memory_limit_is_refused(tmp_path, monkeypatch):
    save_dataset(sample(), tmp_path / "r.nc")
    monkeypatch.setattr(limits, "RESULT_BYTES", 100)
    with pytest.raises(InputError, match="open_dataset"):
        load_result(tmp_path / "r.nc")


def test_other_formats_folders_and_missing_files_are_explained(tmp_path):
    save_dataset(sample(), tmp_path / "r.npz")
    for name, reason in [("r.npz", r"only a \.nc"), (".", "load_sweep"), ("x.nc", "No such file")]:
        with pytest.raises(InputError, match=reason):
            load_result(tmp_path / name)
