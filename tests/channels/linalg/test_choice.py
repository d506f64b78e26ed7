"""Which path a run takes, and where compiled code is kept."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numba import types
from numba.core.registry import cpu_target

import emulator
from channels import linalg
from channels.linalg.compiled import building
from channels.linalg.compiled.lean import helper
from emulator.engine.plan import prepare
from tests.support import bmac

ROOT = Path(linalg.__file__).parents[2]
ONE_KERNEL = """
import numpy as np
from channels import linalg
from channels.linalg.compiled.products import sum_entries
with linalg.use_kernels():
    assert linalg.power(np.full((3, 2, 2), 2j)).tolist() == [16.0] * 3
print("loaded" if sum_entries.dispatcher.stats.cache_hits else "compiled")
"""


def python(code, folder=ROOT, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def chooses_kernels(overrides):
    return prepare(emulator.load_scenario("ic3", overrides)).kernels


def kernels_in_use():
    a = np.ones((2, 2, 2), dtype=complex)
    return linalg.laid_out(a) is not a


def test_only_long_runs_get_kernels():
    assert not chooses_kernels({})
    assert not chooses_kernels({"estimation.model": "pilot"})
    assert chooses_kernels({"trials": 2_000})
    assert chooses_kernels({"trials": 500, "estimation.model": "pilot"})
    assert not chooses_kernels({"trials": 20, "topology.antennas": 32})
    assert chooses_kernels({"trials": 2_000, "topology.antennas": 32})


def test_the_environment_can_force_either_path(monkeypatch, capsys):
    monkeypatch.setenv("BMAC_KERNELS", "numba")
    assert chooses_kernels({"trials": 1})
    monkeypatch.setenv("BMAC_KERNELS", "NumPy")
    assert not chooses_kernels({"trials": 100_000})
    monkeypatch.setenv("BMAC_KERNELS", "fast")
    status, _, errors = bmac(capsys, "run", "ic3")
    assert status == 2 and "BMAC_KERNELS" in errors and "numba" in errors


def test_a_choice_ends_with_its_block_and_stays_in_its_thread():
    with ThreadPoolExecutor(1) as other:
        other.submit(int).result()
        with pytest.raises(KeyError), linalg.use_kernels():
            with linalg.use_kernels(False):
                assert not kernels_in_use()
            assert kernels_in_use()
            assert not other.submit(kernels_in_use).result()
            raise KeyError
    assert not kernels_in_use()


def test_a_first_run_does_not_import_numba():
    code = """
import sys
from emulator.cli import main
try:
    main(["run", "ic3"])
finally:
    print(sorted({"numba", "llvmlite"} & set(sys.modules)))
"""
    assert python(code).endswith("[]")


@pytest.mark.slow
def test_two_processes_compile_once_and_a_damaged_or_stale_cache_is_rebuilt(tmp_path):
    shutil.copytree(ROOT / "channels", tmp_path / "channels")

    def attempt(_=None):
        return python(ONE_KERNEL, tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache")

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(attempt, range(2))) == ["compiled", "loaded"]
    (code,) = (tmp_path / "cache").rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:100])
    assert [attempt(), attempt()] == ["compiled", "loaded"]
    with (tmp_path / "channels/linalg/compiled/lanes.py").open("a") as file:
        file.write("\n")
    assert attempt() == "compiled"


def test_a_kernel_reaches_the_engine_without_unoptimised_copies_of_its_helpers(monkeypatch):
    codegen, added = cpu_target.target_context.codegen(), []
    add = codegen._add_module
    monkeypatch.setattr(codegen, "_add_module", lambda one: added.append(one.name) or add(one))
    monkeypatch.setattr(building, "cache_folder", lambda: None)

    @helper
    def doubled(x):
        return 2 * x

    @building.kernel(types.float64)
    def quadrupled(x):
        return doubled(doubled(x))

    assert quadrupled.run(1.5) == 6
    assert "kernel" in added and "doubled" not in added


def test_the_cache_goes_to_the_first_place_that_can_be_written(tmp_path, monkeypatch):
    blocked = tmp_path / "file"
    blocked.touch()
    monkeypatch.setattr(building, "SOURCES", blocked)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(blocked))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert building.cache_folder.__wrapped__().parent == tmp_path / "bmac-emulator"
    monkeypatch.setenv("XDG_CACHE_HOME", str(blocked))
    assert building.cache_folder.__wrapped__() is None


def test_kernels_work_with_nowhere_to_keep_them(monkeypatch):
    monkeypatch.setattr(building, "cache_folder", lambda: None)
    assert building.kernel(building.NUMBERS)(lambda x: x[1]).run(np.arange(3.0)) == 1.0


@pytest.mark.parametrize(
    ("receiving", "sending", "expected"),
    [(4, 4, "numba"), (2, 17, "numba+numpy"), (17, 17, "numpy")],
)
def test_a_run_records_the_arithmetic_that_it_used(receiving, sending, expected, monkeypatch):
    changes = {"topology.rx_antennas": receiving, "topology.tx_antennas": sending, "trials": 3}
    plain = emulator.run("ic3", changes)
    monkeypatch.setenv("BMAC_KERNELS", "numba")
    forced = emulator.run("ic3", changes)
    assert [r.dataset.attrs["arithmetic"] for r in (plain, forced)] == ["numpy", expected]
    assert np.array_equal(forced.power, plain.power) == (expected == "numpy")


def test_a_run_with_numba_switched_off_says_numpy():
    code = "import emulator; print(emulator.run('ic3', {'trials': 2}).dataset.attrs['arithmetic'])"
    assert python(code, NUMBA_DISABLE_JIT=1, BMAC_KERNELS="numba") == "numpy"


def test_interference_that_swamps_the_noise_is_warned_of():
    changes = {"trials": 3, "training.rounds": 1.5}
    assert not emulator.run("ic3", changes | {"channel.cross_gain_db": 60.0}).summary()["warnings"]
    with pytest.warns(UserWarning, match=r"reached 1[23]\d dB above the noise.*leading digits"):
        loud = emulator.run("ic3", changes | {"channel.cross_gain_db": 110.0})
    assert "leading digits" in loud.summary()["warnings"][-1]


def test_switching_off_numba_leaves_numpy():
    assert python(ONE_KERNEL.rpartition("print")[0], NUMBA_DISABLE_JIT=1) == ""
