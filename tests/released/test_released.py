"""What release 0.1.0 promised. Additions pass; a failure here is a break for someone's program.

This folder uses the public API alone, so moving internal code is no reason to edit it.
"""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import emulator
from tests.released import api, cases, commands, make
from tests.released.commands import bmac
from tests.released.make import stored

ROUNDING = 1e-8
NUMBERS, OPTIONS, OUTPUTS = stored("numbers"), stored("options"), stored("outputs")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    cases.write_inputs(folder)
    return folder


def python(*arguments):
    root = Path(emulator.__file__).parents[1]
    return subprocess.run(
        [sys.executable, *arguments], cwd=root, capture_output=True, text=True, check=True
    ).stdout


def test_names_and_signatures_are_kept():
    assert api.breaks(stored("api"), api.describe()) == []


def test_calls_give_the_public_classes():
    for name, instance in api.instances().items():
        if name in stored("api") and not name.endswith("Estimator"):
            module, _, short = f"emulator.{name}".rpartition(".")
            assert isinstance(instance, getattr(import_module(module), short)), name
    assert issubclass(emulator.InputError, ValueError)
    assert issubclass(emulator.ScenarioWarning, UserWarning)


def test_import_forms_work_and_no_submodule_hides_a_function():
    lines = ["import emulator.plots, emulator.toolkit, emulator.duality"]
    for name, kind in stored("api").items():
        module, _, short = f"emulator.{name}".rpartition(".")
        if module.removeprefix("emulator.") in ("emulator", *api.MODULES) and short.isidentifier():
            lines.insert(1, f"from {module} import {short}")
            if kind != "a module":
                lines.append(f"assert callable({module}.{short}), {name!r}")
    python("-c", "\n".join(lines))


def released(a, b=1, *, c=2): ...


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        pytest.param(lambda a, b=1, *, c=2: 0, False, id="same"),
        pytest.param(lambda a, b=1, d=0, *, e=0, c=2: 0, False, id="new and optional"),
        pytest.param(lambda a=0, b=1, c=2, **more: 0, False, id="more lenient"),
        pytest.param(lambda a, b=1: 0, True, id="removed"),
        pytest.param(lambda x, b=1, *, c=2: 0, True, id="renamed"),
        pytest.param(lambda b=1, a=0, *, c=2: 0, True, id="reordered"),
        pytest.param(lambda a, d=0, b=1, *, c=2: 0, True, id="inserted"),
        pytest.param(lambda a, b=1, *, c=3: 0, True, id="another default"),
        pytest.param(lambda a, b, *, c=2: 0, True, id="no default"),
        pytest.param(lambda a, b=1, *, c=2, d: 0, True, id="new and required"),
        pytest.param(lambda a, *, b=1, c=2: 0, True, id="keyword only"),
        pytest.param(lambda a, /, b=1, *, c=2: 0, True, id="positional only"),
    ],
)
def test_the_checker_tells_a_broken_signature(later, is_break):
    old, new = {"f": api.parameters(released)}, {"f": api.parameters(later)}
    assert bool(api.breaks(old, new)) == is_break


def test_the_checker_tells_a_lost_name():
    assert api.breaks({"x": "a value"}, {"y": "a value"}) == ["x is gone"]
    assert api.breaks({"x": "a value"}, {"x": []})
    assert not api.breaks({"x": "a value"}, {"x": "a value", "y": []})


@pytest.mark.parametrize("command", OPTIONS)
def test_options_are_kept(command):
    now = commands.options(command)
    for flag, was in OPTIONS[command].items():
        assert flag in now
        assert now[flag]["takes_value"] == was["takes_value"], flag
        assert was["default"] in (None, now[flag]["default"]), flag


@pytest.mark.parametrize("name", OUTPUTS)
def test_json_keys_and_saved_variables_are_kept(name, tmp_path):
    if "convex" in name:
        pytest.importorskip("cvxpy")
    now = commands.outputs(name, tmp_path)
    for part, was in OUTPUTS[name].items():
        assert set(was) - set(now[part]) == set(), part


def test_the_other_commands_take_their_arguments(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in (
        "list",
        "init ic3",
        "init mac4 --out mine.toml",
        f"run mine.toml {commands.SMALL} --out run.nc",
        f"run ic3.toml {commands.SMALL} --explain --trial 1 --node T1",
        "export run.nc --out run.csv",
        f"report ic3 {commands.SMALL} --trial 1 --node T1 --out page.html",
    ):
        assert bmac(*line.split())[0] == 0, line
    assert Path("run.csv").exists()
    assert Path("page.html").exists()
    assert bmac("run", "no-such-scenario")[0] == 2


def test_the_package_runs_as_a_module():
    assert python("-m", "emulator", "--version")[0].isdigit()


def test_datasets_keep_their_variables_and_axes():
    now = commands.layouts()
    for name, was in stored("layouts").items():
        assert set(was) - set(now[name]) == set(), name


@pytest.mark.parametrize("name", NUMBERS)
def test_numbers_are_kept(name, inputs):
    now = cases.numbers(name, inputs)
    for key, values in NUMBERS[name].items():
        was = np.array(values)
        # A covariance's small entries round as its large ones do; elsewhere only zeros need room.
        floor = np.abs(was).max() * (ROUNDING if key == "covariance" else 1e-12)
        np.testing.assert_allclose(now[key], was, ROUNDING, floor, err_msg=key, strict=True)


def test_the_files_of_format_1_are_untouched():
    assert make.digests() == stored("format1")


def test_the_snapshot_is_never_overwritten():
    with pytest.raises(SystemExit, match="never written again"):
        make.main()
