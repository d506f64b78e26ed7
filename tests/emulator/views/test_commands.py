"""`bmac report` and `bmac run --explain`."""

import json
import re

import numpy as np
import pytest
from PIL import Image

import emulator
from tests.support import ROOT, bmac

SHORT = ("--set", "training.rounds=1.5", "--set", "trials=3")
PLUGIN = ROOT / "examples" / "my_protocol.py"


def test_the_largest_bundled_page_is_small_and_refers_to_nothing_outside(capsys, tmp_path):
    status, out, _ = bmac(capsys, "report", "cellular", "--out", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert status == 0 and "of 21 targets met" in out
    assert len(page.encode()) < 3e6
    assert re.findall(r"""(?:src|href)=["']([^"']*)""", page) == ["data:,"]


def test_a_plugin_is_replayed_beside_polite_and_selfish(capsys, tmp_path):
    chosen = ("--plugin", PLUGIN, "--set", "training.protocol=damped")
    status, out, _ = bmac(capsys, "report", "ic3", *SHORT, *chosen, "--out", tmp_path / "a.html")
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()] == [
        "damped",
        "Polite",
        "Selfish",
        "Wrote",
    ]


def test_the_gif_has_a_different_frame_for_each_half_round(capsys, tmp_path):
    assert bmac(capsys, "report", "bmac5", *SHORT, "--out", tmp_path / "a.gif")[0] == 0
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.n_frames, gif.size, gif.info["loop"]) == (4, (1280, 720), 0)
        networks = []
        for index in range(4):
            gif.seek(index)
            networks.append(gif.convert("L").crop((0, 200, 640, 720)).tobytes())
    assert len(set(networks)) == 4


@pytest.mark.parametrize(
    ("name", "more", "message"),
    [
        ("a.pdf", (), "'.html', '.gif'"),
        ("a.html", ("--trial", 100), "at most 99"),
        ("a.html", ("--node", "X"), "no node 'X'"),
        ("a.gif", ("--set", "training.rounds=100.5"), "at most 99.5 rounds"),
    ],
)
def test_bad_input_leaves_the_earlier_file(capsys, tmp_path, name, more, message):
    (tmp_path / name).write_text("earlier")
    status, _, errors = bmac(capsys, "report", "ic3", "--out", tmp_path / name, *more)
    assert status == 2 and message in errors
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_explain_has_one_line_for_each_node_and_half_round_with_the_results_numbers(capsys):
    status, out, _ = bmac(capsys, "run", "bmac5", *SHORT, "--explain", "--trial", 2)
    result = emulator.run("bmac5", {"trials": 3, "training.rounds": 1.5})
    assert status == 0 and "every target is met" in out
    rounds = [part.splitlines() for part in out.split("\n\n") if part.startswith("Round")]
    nodes = [sorted(line.split()[0] for line in lines[1:] if "=>" not in line) for lines in rounds]
    assert nodes == [["R1", "R2", "R3", "T1", "T2", "T3"]] * 4
    last = "\n".join(rounds[-1])
    rates, powers = (re.findall(rf"{words} ([\d.]+)", last) for words in ("rate of", "with power"))
    np.testing.assert_allclose(np.array(rates, float), result.rate_bits[2, -1], atol=5e-4)
    np.testing.assert_allclose(np.array(powers, float), result.power[2, -1], rtol=5e-3)


def test_explain_as_json_for_chosen_nodes(capsys):
    out = bmac(capsys, "run", "ic3", *SHORT, "--explain", "--node", "R2", "--json")[1]
    parts = json.loads(out)["explanation"]["half_rounds"]
    assert [(part["round"], *part["nodes"]) for part in parts] == [(n / 2, "R2") for n in range(4)]


def test_choosing_a_trial_needs_explain(capsys):
    status, _, errors = bmac(capsys, "run", "ic3", "--trial", 1)
    assert status == 2 and "Add --explain" in errors
