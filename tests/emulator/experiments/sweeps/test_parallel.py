"""The same numbers in one process, in two, and on a Dask cluster that loses a worker."""

import socket
from contextlib import ExitStack

import numpy as np
import pytest

import emulator
from emulator import InputError
from emulator.workers import cluster
from tests.emulator.experiments.sweeps.samples import SMALL, assert_same_numbers
from tests.emulator.workers.processes import DASK, PATIENCE_SECONDS, python

pytestmark = pytest.mark.usefixtures("small_chunks")

SEED_7 = """
import multiprocessing, sys
import numpy, threadpoolctl, emulator
from nodes.protocols.prd import PoliteWaterFilling
multiprocessing.set_start_method(sys.argv[1])
class Watched(PoliteWaterFilling):
    name = "watched"
    def step(self, round, links):
        assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {1}
        return super().step(round, links)
fixed = {"seed": 7, "trials": 8, "training.rounds": 1.5, "estimation.model": "pilot"}
grid = {"training.protocol": [Watched], "training.margin": [1.0, 1.1]}
found = []
for workers in (1, 2):
    found.append(emulator.run("ic3", fixed, protocol=Watched, workers=workers).power)
    found.append(emulator.sweep("ic3", grid, fixed, workers=workers).power[0, 0])
numpy.save(sys.argv[2], found)
"""


@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.slow
def test_seed_7_is_the_same_by_trial_on_one_and_two_workers(tmp_path, monkeypatch, method):
    (tmp_path / "script.py").write_text(SEED_7)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with python(tmp_path / "script.py", method, tmp_path / "power.npy") as process:
        assert process.communicate(timeout=PATIENCE_SECONDS) == ("", "")
    first, *others = np.load(tmp_path / "power.npy")
    assert len(np.unique(first[:, 0, 0])) == 8
    for other in others:
        np.testing.assert_array_equal(other, first)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(tmp_path):
    pytest.importorskip("distributed")
    from nodes.protocols.prd import PoliteWaterFilling

    class Mine(PoliteWaterFilling):
        name = "mine"

    private, random = tmp_path / "private", np.random.default_rng(5)
    private.mkdir()
    pairs = [f"H_R{rx}_T{tx}" for rx in (1, 2) for tx in (1, 2)]
    np.savez(private / "h.npz", **{pair: random.normal(size=(80, 2, 2)) for pair in pairs})
    fixed = {"channel.file": private / "h.npz", "trials": 80, "estimation.model": "pilot"}
    arguments = SMALL, {"training.protocol": ["prd", Mine]}, fixed
    with ExitStack() as stack:
        log = stack.enter_context((tmp_path / "dask.log").open("w"))

        def start(*address):
            return stack.enter_context(python("-c", DASK, private, *address, stderr=log))

        address = start().stdout.readline().strip()
        workers = [start(address), start(address)]
        assert all(worker.stdout.readline().startswith("tcp://127.0.0.1") for worker in workers)

        def kill_midway(done, total):
            if done >= total / 2:
                workers[0].kill()

        study = emulator.sweep(
            *arguments, out=private / "study", scheduler=address, progress=kill_midway
        )
        assert (workers[0].wait(PATIENCE_SECONDS), workers[1].poll()) == (-9, None)
    assert_same_numbers(study, emulator.sweep(*arguments))


def test_an_address_without_a_scheduler_is_explained(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            emulator.sweep(SMALL, scheduler=address)
        with pytest.raises(InputError, match="only one of the two"):
            emulator.sweep(SMALL, scheduler=address, workers=2)
