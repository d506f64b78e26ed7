"""`bmac sweep` and `bmac export`, as a user types them."""

import csv
import json

import numpy as np
import pytest
import xarray as xr
from scipy.io import loadmat

import emulator
from emulator.cli import terminal
from emulator.cli.tables.sweep import show_sweep
from emulator.experiments.sweeps.export import export
from emulator.experiments.sweeps.statistics.summary import summarise
from emulator.results.storage import FORMATS
from emulator.views.plots import sweep as plots
from emulator.views.plots.style import new_figure
from tests.emulator.experiments.sweeps.samples import SCALAR, SMALL, chunk_files, written
from tests.support import bmac

GRID = {"training.rounds": [1.5, 0.5, 2.5], "estimation.pilot_reuse": [False, True]}
PLUGIN = """
import emulator
class Flat(emulator.Protocol):
    name = "=flat$_$"
    def step(self, round, links):
        return [emulator.Decision(covariance=link.interference**0) for link in links]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    emulator.sweep(SMALL, GRID, out=folder)
    return folder


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_sweep_prints_a_table_and_leaves_a_table_and_a_figure(tmp_path, capsys):
    (tmp_path / "flat.py").write_text(PLUGIN)
    folder = tmp_path / "new" / "study"
    command = ["sweep", written(tmp_path), "--out", folder, "--plugin", tmp_path / "flat.py"]
    command += ["--set", 'sweep.training.protocol=["prd", "=flat$_$"]']
    status, printed, errors = bmac(capsys, *command, "--workers", 2)
    assert (status, errors) == (0, "")
    assert "4 grid points" in printed and "this time: 80." in printed and "6.02 ±0.00" in printed
    assert [row["training.protocol"] for row in rows_of(folder / "summary.csv")][1] == "'=flat$_$"
    assert (folder / "summary.png").read_bytes().startswith(b"\x89PNG")
    summary = json.loads(bmac(capsys, *command, "--json", "--set", "trials=25")[1])
    assert summary["trials_computed"] == 20
    assert [(p["training.margin"], p["training.protocol"]) for p in summary["points"]][1:3] == [
        (1.0, "=flat$_$"),
        (1.2, "prd"),
    ]
    assert summary["points"][1]["mean_power"] == pytest.approx(4)


def test_sweep_says_what_stopped_early_and_what_made_no_difference(tmp_path, capsys):
    scenario = written(tmp_path, SCALAR | {"sweep": {"estimation.pilot_length": [8, 16]}})
    options = ["--set", "trials=5000", "--stop-at", "outage=0.05", "--plot", tmp_path / "a.svg"]
    status, printed, _ = bmac(capsys, "sweep", scenario, "--out", tmp_path / "study", *options)
    assert status == 0 and "* Stopped early" in printed and (tmp_path / "a.svg").exists()
    assert "estimation.pilot_length made no difference" in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--plot", "a.jpeg"], "extension"),
        (["--stop-at", "outage"], "half-width"),
        (["--set", "sweep.training.margin=1.1"], "list"),
    ],
)
def test_bad_options_are_refused_before_any_work(tmp_path, capsys, options, message):
    status, _, errors = bmac(capsys, "sweep", "ic3", "--out", tmp_path / "study", *options)
    assert status == 2 and message in errors and not list(tmp_path.iterdir())


def test_export_writes_each_format_with_an_axis_for_each_key(folder, tmp_path, capsys):
    study = emulator.load_sweep(folder).load()
    for extension in ("nc", "npz", "mat", "csv"):
        assert bmac(capsys, "export", folder, "--out", tmp_path / f"s.{extension}")[::2] == (0, "")
    xr.testing.assert_identical(emulator.load_result(tmp_path / "s.nc"), study)
    with np.load(tmp_path / "s.npz", allow_pickle=False) as archive:
        arrays = dict(archive)
    assert arrays["power"].shape == arrays["rate_bits"].shape == (3, 2, 20, 3, 2)
    assert arrays["training.rounds"].tolist() == [1.5, 0.5, 2.5]
    assert (arrays["links"].tolist(), arrays["rounds"].tolist()) == (["l1", "l2"], [0.5, 1.5, 2.5])
    np.testing.assert_array_equal(arrays["power"], study.power)
    np.testing.assert_array_equal(loadmat(tmp_path / "s.mat")["rate_bits"], study.rate_bits)
    rows = rows_of(tmp_path / "s.csv")
    assert [float(row["outage_high"]) for row in rows] == study.outage_high.values.ravel().tolist()
    assert [row["training.rounds"] for row in rows] == ["1.5", "1.5", "0.5", "0.5", "2.5", "2.5"]


def test_export_converts_saved_files_too(folder, tmp_path, capsys):
    result = emulator.run(SMALL)
    result.save(tmp_path / "run.nc")
    bmac(capsys, "export", tmp_path / "run.nc", "--out", tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz") as archive:
        np.testing.assert_array_equal(archive["covariance_l2"], result.covariance("l2"))
    bmac(capsys, "export", folder, "--out", tmp_path / "s.nc", "--summary")
    assert "trial" not in emulator.load_result(tmp_path / "s.nc").dims
    for source, out in ((folder, "a.csv"), (tmp_path / "s.nc", "b.csv")):
        bmac(capsys, "export", source, "--out", tmp_path / out)
    assert rows_of(tmp_path / "a.csv") == rows_of(tmp_path / "b.csv")
    status, _, errors = bmac(capsys, "export", tmp_path / "s.nc", "--out", tmp_path / "s.nc")
    assert status == 2 and "being read" in errors


def test_a_curve_shows_the_figure_and_its_interval_in_the_order_of_the_key(folder):
    study = emulator.load_sweep(folder)
    ax = plots.sweep_curves(study, "mean_power", new_figure()[1][0])
    point = study.sortby("training.rounds").isel({"estimation.pilot_reuse": 0})
    np.testing.assert_allclose(ax.lines[0].get_xdata(), [0.5, 1.5, 2.5])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 10 * np.log10(point.mean_power))
    tops = [bar[1, 1] for bar in ax.collections[0].get_segments()]
    np.testing.assert_allclose(tops, 10 * np.log10(point.mean_power_high))
    with pytest.raises(emulator.InputError, match="Did you mean 'outage'"):
        plots.sweep_curves(study, "outgae")


def test_no_failure_is_drawn_as_a_bound_apart_from_the_curve():
    study = emulator.sweep(SCALAR, {"nodes.T1.max_power": [1.0, 200.0, 1e9]}, {"trials": 2000})
    curve, bounds = plots.sweep_curves(study, "outage", new_figure()[1][0]).lines
    np.testing.assert_allclose(curve.get_ydata(), [*100 * study.outage[:2], np.nan])
    np.testing.assert_allclose(bounds.get_xydata(), [[1e9, 100 * study.outage_high[2]]])


def test_awkward_names_stay_text_and_out_of_file_names(tmp_path):
    name = "=../Zürich $^$ [b]"
    tables = {
        "nodes": {"T": {"antennas": 1}, "R": {"antennas": 1}},
        "links": {name: {"tx": "T", "rx": "R", "target_bits": 1}},
    }
    study = emulator.sweep(tables, {f'links."{name}".target_bits': [1, 2]}, out=tmp_path / "s")
    assert [path.name for path in chunk_files(tmp_path / "s")] == ["0000000000-0000000001.npz"] * 2
    for extension in FORMATS:
        export(tmp_path / "s", tmp_path / f"s{extension}")
    xr.testing.assert_identical(emulator.load_result(tmp_path / "s.nc"), study.load())
    ax = plots.sweep_curves(study, "outage", new_figure()[1][0])
    ax.figure.draw_without_rendering()
    assert "Zürich" in ax.get_xlabel()


@pytest.mark.parametrize("width", [60, 80, 160])
def test_the_table_never_breaks_a_number(folder, capsys, monkeypatch, width):
    monkeypatch.setattr(terminal, "PIPED_WIDTH", width)
    summary = summarise(emulator.load_sweep(folder))
    show_sweep(summary)
    printed = capsys.readouterr().out
    for point in summary["points"]:
        assert f"[{100 * point['outage_low']:.3g}, {100 * point['outage_high']:.3g}]" in printed
    assert ("training.rounds = 2.5" in printed) == (width == 60)
