"""The figures of a run."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import emulator
from emulator import InputError, plots
from tests.support import pairs

SHORT = {"trials": 5, "training.rounds": 3.5}


@pytest.fixture(scope="module")
def result():
    return emulator.run("bmac5", SHORT)


@pytest.fixture
def ax():
    return Figure().subplots()


def lines(ax):
    return {line.get_label(): np.asarray(line.get_ydata()) for line in ax.lines}


def test_each_panel_draws_the_results_numbers_on_the_given_axes(result):
    solution = emulator.solve("bmac5", SHORT)
    first, second, third = Figure().subplots(3)
    assert plots.power(result, first, solution=solution) is first
    assert plots.rates(result, second) is second and plots.outage(result, third) is third
    np.testing.assert_allclose(lines(first)["prd"], 10 * np.log10(result.power.sum(2).mean(0)))
    best = 10 * np.log10(solution.power.sum(1).mean())
    np.testing.assert_allclose(lines(first)["centralised"], best)
    np.testing.assert_allclose(lines(second)["l4"], result.rate_bits[..., 3].mean(0))
    missed = (result.rate_bits < 0.99 * np.array([1, 1, 2, 4, 8])).any(axis=2)
    np.testing.assert_allclose(lines(third)["prd"], 100 * missed.mean(0))
    assert [ax.get_ylabel().split("(")[1] for ax in (first, second, third)] == [
        "dB)",
        "bits per channel use)",
        "%)",
    ]


def test_no_legend_covers_its_axes_or_leaves_the_figure(result):
    figure = plots.run_overview(result)
    FigureCanvasAgg(figure).draw()
    for ax in figure.axes:
        box = ax.get_legend().get_window_extent()
        assert box.y0 >= ax.bbox.y1 and box.x0 >= 0 and box.x1 <= figure.bbox.x1


def test_many_links_are_shown_against_their_own_targets(ax):
    targets = [0.0, *np.linspace(0.2, 1.0, 8).tolist()]
    result = emulator.run("ic3", SHORT | {"topology.users": 9, "topology.target_bits": targets})
    shares = 100 * result.rate_bits.mean(0)[:, 1:] / targets[1:]
    drawn = lines(plots.rates(result, ax))
    np.testing.assert_allclose(drawn["worst link"], shares.min(axis=1))
    np.testing.assert_allclose(drawn["median link"], np.median(shares, axis=1))


def test_one_runaway_trial_does_not_set_the_curve(ax):
    cross = np.array([0.1, 0.1, 100]).reshape(3, 1, 1)
    result = emulator.run(pairs([[1, cross], [cross, 1]], [1, 1]))
    ((label, curve),) = lines(plots.power(result, ax)).items()
    assert "1 of 3 ran away" in label and "mean" not in ax.get_ylabel()
    assert curve[-1] == pytest.approx(10 * np.log10(2 / 0.99))


def test_a_solution_of_another_scenario_is_refused(result, ax):
    with pytest.raises(InputError, match="Solve the scenario that was run"):
        plots.power(result, ax, solution=emulator.solve("ic3", {"trials": 1}))


@pytest.mark.parametrize(("suffix", "mark"), [("pdf", b"/FontFile2"), ("svg", b"<svg")])
def test_vector_files_repeat_exactly_and_names_are_not_formulas(tmp_path, suffix, mark):
    name = r"_$\nonsense{$"
    tables = {
        "nodes": {name: {"antennas": 1}, "R": {"antennas": 1}},
        "links": {name: {"tx": name, "rx": "R", "target_bits": 0}},
    }
    saved = []
    for path in (tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix}"):
        figure = plots.topology(tables, Figure().subplots()).figure
        plots.save_figure(figure, path)
        saved.append(path.read_bytes())
    assert saved[0] == saved[1] and mark in saved[0]


def test_a_run_with_no_power_and_one_round_can_be_drawn(tmp_path):
    result = emulator.run("ic3", {"trials": 2, "topology.target_bits": 0, "training.rounds": 0.5})
    plots.save_figure(plots.run_overview(result), tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
