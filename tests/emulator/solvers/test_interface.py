"""`bmac solve`, its files, and what it and the Python interface refuse."""

import csv
import json
import tomllib

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

import emulator
from emulator import InputError, Problem, solve
from emulator.views.plots import style
from emulator.views.plots.region import rate_region
from tests.support import bmac, pairs

FEW = ("--set", "trials=3")
TWO = np.ones((2, 2))


def test_every_format_holds_the_solution(tmp_path):
    solution = solve("bmac5", {"trials": 2, "nodes.T2.antennas": 2}, optimize_order=True, history=2)
    for kind in ("nc", "npz", "mat", "csv"):
        solution.save(tmp_path / f"s.{kind}")
    again = emulator.load_result(tmp_path / "s.nc")
    assert again.dataset.identical(solution.dataset) and again.orders(1) == solution.orders(1)
    assert again.summary() == solution.summary()
    with np.load(tmp_path / "s.npz", allow_pickle=False) as arrays:
        assert arrays["links"].tolist() == solution.links
        for name in ("power", "rate_bits", "coupling", "status"):
            assert (arrays[name] == getattr(solution, name)).all()
        assert arrays["covariance_l3"].shape == (2, 2, 2)
    assert (scipy.io.loadmat(tmp_path / "s.mat")["power"] == solution.power).all()
    with (tmp_path / "s.csv").open() as file:
        assert [float(row["power"]) for row in csv.DictReader(file)] == [*solution.power.flat]


def test_the_printed_order_pastes_into_a_scenario(capsys):
    status, output, _ = bmac(capsys, "solve", "mac4", "--optimize-order", "--set", "trials=1")
    order = tomllib.loads(output[output.index("[nodes.R]") :])["nodes"]["R"]["order"]
    pasted = solve("mac4", {"trials": 1, "nodes.R.order": order}).summary()["mean_power_db"]
    assert status == 0 and f"mean total power is {pasted:.2f} dB" in output


def test_json_for_fop_admission_and_a_network_that_never_converges(capsys):
    def summary(*arguments):
        status, output, _ = bmac(capsys, "solve", "ic3", *FEW, "--json", *arguments)
        assert status == 0
        return json.loads(output)

    fop, admitted = summary("--power-budget", 4), summary("--power-budget", 4, "--admit")
    assert fop["mean_power"] == pytest.approx(4) and fop["mean_alpha"] < 1
    assert admitted["mean_alpha"] == fop["mean_alpha"] and admitted["dropped"][0]["links"]
    hopeless = summary("--set", "topology.antennas=1")
    assert hopeless["status"]["infeasible"] == 3 and hopeless["mean_power"] is None


def test_the_tables_name_caps_and_failures(capsys):
    assert "breaks one" in bmac(capsys, "solve", "ic3", *FEW, "--set", "topology.max_power_db=0")[1]
    status, output, _ = bmac(capsys, "solve", "ic3", *FEW, "--max-iterations", 3)
    assert status == 0 and "max_iterations: 3 trials" in output and "mean total" not in output


def test_run_compare_gives_the_gap_on_the_same_channels(capsys):
    gap = json.loads(bmac(capsys, "run", "mac4", *FEW, "--compare", "--json")[1])["comparison"]
    run, best = (f("mac4", {"trials": 3}).power.sum(axis=-1) for f in (emulator.run, solve))
    assert_allclose(gap["gap_db"], (10 * np.log10(run / best[:, None])).mean(axis=0))
    assert gap["trials"] == 3 and gap["gap_db"][0] < 0 < gap["gap_db"][-1] < gap["gap_db"][3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--algorithm pr2", "Did you mean"),
        ("--algorithm pr", "iTree"),
        ("--algorithm a", "power_budget"),
        ("--algorithm b --power-budget 1", "Use pr1 or a"),
        ("--problem fop", "power_budget"),
        ("--problem spmp --power-budget 1", "Remove it"),
        ("--power-budget -3", "not dB"),
        ("--power-budget nan", "not dB"),
        ("--starts 0", "starts"),
        ("--tolerance 0", "tolerance"),
        ("--admit", "--power-budget"),
        ("--convex", "MAC or a BC"),
        ("--region r.png --power-budget 1", "two links"),
        ("--out s.txt", "extension"),
        ("--set trials=1000000000", "GiB"),
    ],
)
def test_the_command_refuses(capsys, arguments, message):
    status, output, errors = bmac(capsys, "solve", "ic3", *FEW, *arguments.split())
    assert (status, output) == (2, "") and message in errors


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Problem("ic3", 1), "from_scenario"),
        (lambda: Problem([[1, 1]], 1), "square"),
        (lambda: Problem([[1, 1], [1, None]], 1), r"channels\[1\]\[1\]"),
        (lambda: Problem([[np.ones((2, 3)), None], [np.ones((3, 1)), 1]], 1), r"must be \(1, 3\)"),
        (lambda: Problem([[np.nan]], 1), "NaN"),
        (lambda: Problem([[1e-200]], 1), "units"),
        (lambda: Problem(TWO, [1, 2, 3]), "target_bits"),
        (lambda: Problem(TWO, -1), "target_bits"),
        (lambda: Problem(TWO, 1, TWO), "diagonal"),
        (lambda: Problem(TWO, 1, [[0, 0.5], [1, 0]]), "zeros and ones"),
        (lambda: Problem(TWO, 1, links=["a", "a"]), "different names"),
        (lambda: Problem([[TWO]], 1, noise=[TWO]), "singular"),
        (lambda: Problem([[TWO]], 1, noise=-90), "linear units"),
        (lambda: Problem([[TWO]], 1, weights={"l2": 1}), "no link 'l2'"),
        (lambda: solve(Problem(TWO, 1), optimize_order=True), "no nodes"),
        (lambda: solve(Problem(TWO, 1), {"seed": 2}), "overrides"),
        (lambda: solve(Problem([[1]], 1)).explain(1), "trial"),
    ],
)
def test_python_refuses(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_scalar_rate_region_lies_on_its_closed_form():
    _, (ax,) = style.new_figure()
    rate_region(pairs([[1.0, 0.5], [0.8, 1.0]], [1.0, 1.0]), 10.0, ax, points=9)
    (boundary,) = (line for line in ax.get_lines() if line.get_label() == "boundary")
    for sinr in 2 ** boundary.get_xydata() - 1:
        powers = np.linalg.solve(np.eye(2) - sinr[:, None] * [[0, 0.25], [0.64, 0]], sinr)
        assert powers.sum() == pytest.approx(10, rel=1e-3)


def test_the_command_draws_a_region_for_each_order(capsys, tmp_path):
    two = ["--set", "topology.users=2", "--set", 'nodes.T.order=["l1", "l2"]', "--set", "trials=1"]
    path = tmp_path / "r.svg"
    assert bmac(capsys, "solve", "bc4", *two, "--power-budget", 2, "--region", path)[0] == 0
    assert all(f"{name} encoded first" in path.read_text() for name in ("l1", "l2"))
