"""Small builders and independent formulas that tests in several folders share."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import emulator
from emulator.cli import main

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
REFERENCE_CASES = sorted(path.stem for path in REFERENCE.glob("*.toml"))


def reference(name, overrides=None):
    """Return a reference scenario, and the values that a separate NumPy program computed."""
    expected = json.loads((REFERENCE / f"{name}.json").read_text())
    return emulator.load_scenario(REFERENCE / f"{name}.toml", overrides), expected


def sample_data():
    """Return the folder of other people's files, or skip the test."""
    if not os.environ.get("BMAC_SAMPLE_DATA"):
        pytest.skip("BMAC_SAMPLE_DATA does not name the folder of sample files")
    return Path(os.environ["BMAC_SAMPLE_DATA"])


def pairs(blocks, targets, overrides=None):
    """Return an interference channel in which blocks[i][j] goes from T<j+1> to R<i+1>."""
    count = range(len(targets))
    channels = {
        (f"R{i + 1}", f"T{j + 1}"): np.atleast_2d(blocks[i][j])
        for i in count
        for j in count
        if blocks[i][j] is not None
    }
    tables = {"nodes": {}, "links": {}}
    for i, bits in enumerate(targets, start=1):
        rows, columns = channels[f"R{i}", f"T{i}"].shape[-2:]
        tables["nodes"] |= {f"T{i}": {"antennas": columns}, f"R{i}": {"antennas": rows}}
        tables["links"][f"l{i}"] = {"tx": f"T{i}", "rx": f"R{i}", "target_bits": bits}
    return emulator.load_scenario(tables, overrides, channels=channels)


def rates_from_covariances(network, channels, covariances):
    """Return equation (2) in bits, shaped (trial, link), by plain determinants."""
    links, coupling = list(network.links.items()), network.coupling()
    rates = []
    for row, (name, link) in enumerate(links):

        def heard(other, ends, rx=link.rx):
            h = channels[rx, ends.tx]
            return h @ covariances[other] @ h.conj().swapaxes(1, 2)

        omega = np.eye(network.nodes[link.rx].antennas) + sum(
            heard(*other) for column, other in enumerate(links) if coupling[row, column]
        )
        nats = np.linalg.slogdet(omega + heard(name, link))[1] - np.linalg.slogdet(omega)[1]
        rates.append(nats / np.log(2))
    return np.stack(rates, axis=-1)


def bmac(capsys, *arguments):
    """Run the command in this process, and return its exit status, output and errors."""
    with pytest.raises(SystemExit) as stopped:
        main([str(argument) for argument in arguments])
    return stopped.value.code, *capsys.readouterr()


def watched(scenario, watcher, overrides=None):
    """Run every trial in one batch, call `watcher` after each half-round, and return the record."""
    from emulator.engine.plan import prepare
    from emulator.engine.simulation import simulate

    plan = prepare(emulator.load_scenario(scenario, overrides))
    return simulate(plan, range(plan.scenario.trials), [watcher])
