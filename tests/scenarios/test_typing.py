"""Slips of the keyboard get a hint that fits them, and common short forms are understood."""

import json
import os
import subprocess
import sys

import pytest

import emulator
from emulator.cli import main
from scenarios.overrides import parse_assignment

BASE = '[topology]\nkind = "interference"\n'


def with_set(*assignments):
    return emulator.load_scenario("ic3", dict(map(parse_assignment, assignments)))


def bmac(capsys, line):
    with pytest.raises(SystemExit) as ended:
        main(line.split())
    return ended.value.code, *capsys.readouterr()


@pytest.mark.parametrize(
    ("assignment", "hint"),
    [
        ("rounds=3.5", r"Did you mean training\.rounds\?"),
        ("training.trials=3", r"Did you mean trials\?"),
        ("antennas=3", r"topology\.antennas or nodes\.NAME\.antennas"),
        ("training.round=3.5", "Did you mean 'rounds'"),
        ("trials=2.5", "whole number"),
        ("estimation.pilot_reuse=True", "true or false"),
        ("channel.cross_gain_db=−5", "typographic minus"),
        ("sweep.seed=5:1", "holds no value"),
        ("sweep.seed=0:1e99", "limit of 10,000"),
        ("sweep.seed=1,,2", "empty value"),
        ("a." * 30_000 + "b=1", "dotted parts"),
    ],
    ids=lambda text: text[:24],
)
def test_hints_for_set(assignment, hint):
    with pytest.raises(emulator.InputError, match=hint):
        with_set(assignment)


def test_whole_numbers_may_have_an_exponent():
    assert with_set("trials=1e4").trials == 10_000


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.0,1.1", [1.0, 1.1]),
        ("0:5:20", [0, 5, 10, 15, 20]),
        ("0:5:19", [0, 5, 10, 15]),
        ("0.5:2.5", [0.5, 1.5, 2.5]),
        ("0.3:-0.1:0", [0.3, 0.2, 0.1, 0.0]),
        ("[prd,iwf]", ["prd", "iwf"]),
    ],
)
def test_a_sweeps_values(text, values):
    assert with_set(f"sweep.some.key={text}").settings.sweep == {"some.key": values}


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("cancellation = True", "lower case"),
        ("[topology]", "under one heading"),
        ('kind = "mac"', "Keep one"),
        ("max_power_db = −3", "typographic minus"),
        ("max_power_db = 3 dB", "unit"),
        ("target_bits = 1,5", "need a point"),
        ("target_bits = .5", "digit on both sides"),
        ("direction = uplink", "needs quotes"),
        ("users: 3", "Write ="),
        ("% three users", "starts with #"),
        ('file = "C:\\data\\h.mat"', "single quotes"),
        ("[nodes.Zürich]", "accents"),
    ],
)
def test_a_files_slip_is_shown_with_its_line(tmp_path, line, hint):
    (path := tmp_path / "s.toml").write_text(f"{BASE}{line}\nseed = 1\n", encoding="utf-8")
    with pytest.raises(emulator.InputError, match=f"line 3.*{hint}") as caught:
        emulator.load_scenario(path)
    assert line in str(caught.value)


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a.", '"a" . '])
def test_an_endless_key_never_reaches_the_parser(tmp_path, monkeypatch, form, part):
    monkeypatch.delattr("tomllib.loads")
    (path := tmp_path / "s.toml").write_text(BASE + form.format(part * 30_000 + "b"))
    with pytest.raises(emulator.InputError, match="line 3: a key has over 64"):
        emulator.load_scenario(path)


def test_short_flags(capsys):
    _, out, _ = bmac(capsys, "run ic3 --trials 3 --rounds 1.5 --seed 7 --protocol iwf --json")
    found = json.loads(out)
    assert (found["trials"], len(found["rounds"]), found["seed"]) == (3, 2, 7)
    assert found["protocol"] == "iwf"
    status, _, err = bmac(capsys, "run ic3 --trials 3 --set trials=4")
    assert status == 2 and "Keep one" in err
    for command in ("solve", "sweep", "compare", "study", "report"):
        assert "--protocol NAME" in bmac(capsys, f"{command} --help")[1]


def test_no_line_of_the_help_is_cut_off(capsys):
    listed = bmac(capsys, "--help")[1].partition("Commands:")[2]
    assert "Figs. 3 to 8" in listed and "..." not in listed


def test_output_is_readable_under_a_windows_code_page():
    line = "run ic3 --trials 2 --rounds 1.5 --set estimation.model=pilot --explain"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-m", "emulator", *line.split()]
    out = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    assert b"Omega" in out and b"\\u" not in out
