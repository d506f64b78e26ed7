"""The command line: its options, the keys of its JSON, and the layout of what it saves."""

import io
import json
import re
import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path

import numpy as np

import emulator
from emulator.cli import main

COMMANDS = (
    *("run", "list", "init", "solve", "sweep", "compare", "study"),
    *("export", "inspect", "paper", "report"),
)
SMALL = "--set trials=2 --set training.rounds=1.5"
EVENTFUL = (
    "eventful.toml",
    """
    trials = 2
    topology = { kind = "interference", users = 2, antennas = 2, target_bits = 1 }
    training = { rounds = 2.5, blocks = 2 }
    estimation = { model = "pilot" }
    events = [{ round = 1.5, kind = "join", link = "l2" }]
    """,
)
CALLS = {
    "run": f"run ic3 {SMALL} --compare --workers 1 --out out.nc",
    "run with events": "run eventful.toml --out out.nc",
    "run on cells": f"run cellular {SMALL} --set topology.cells=2 "
    "--set topology.coupling_threshold_db=-20",
    "solve": f"solve mac4 {SMALL} --set topology.target_bits=0.5 --optimize-order --out out.nc",
    "solve for a budget": f"solve ic3 {SMALL} --problem fop --power-budget 6 --out out.nc",
    "solve with admission": f"solve ic3 {SMALL} --power-budget 6 --admit --out out.nc",
    "solve cut short": f"solve ic3 {SMALL} --algorithm b --max-iterations 2 --tolerance 1e-9",
    "solve with convex": f"solve mac4 {SMALL} --set topology.target_bits=0.5 --convex --out out.nc",
    "compare": f"compare ic3 {SMALL} --protocols prd,iwf --reference --out out.nc",
    "sweep": "sweep eventful.toml --set sweep.training.margin=[1.0,1.1] --out out",
    "study rounds": f"study rounds {SMALL} --set radio.speed_kmh=1 --set tdd.data_ms=10",
    "study pilots": "study pilots --set trials=8 --outage 0.9 --set training.margin=1.2 "
    "--set estimation.pilot_length=64",
    "study calibration": "study calibration --set trials=8 --outage 0.9 "
    "--set radio.calibration_error_db=0.1 --set radio.calibration_error_degrees=2",
    "study recovery": "study recovery eventful.toml --set training.schedule=simultaneous",
    "inspect": "inspect h.npz --variable H",
}


def bmac(*arguments):
    """Return the exit status and the standard output of a command."""
    output, status = io.StringIO(), 0
    with redirect_stdout(output), warnings.catch_warnings():
        try:
            main(list(arguments))
        except SystemExit as stop:
            status = stop.code or 0
    return status, output.getvalue()


def options(command):
    """Return, from a command's help, whether each option takes a value, and its default."""
    text = bmac(command, "--help")[1]
    found = {}
    for entry in re.split(r"\n  (?=-)", text)[1:]:
        head = re.split(r"\s{2,}", entry)[0]
        default = re.search(r"\[default: ([^;\]]+)", " ".join(entry.split()))
        for flag in re.findall(r"(?<!\S)--?[a-z][a-z-]*", head):
            found[flag] = {
                "takes_value": not head.split()[-1].startswith("-"),
                "default": default and default[1],
            }
    return found


def key_paths(value, path=""):
    """Return the path of every key in some JSON, with [] for the items of a list."""
    if isinstance(value, list):
        return set().union(*(key_paths(item, f"{path}[]") for item in value))
    if isinstance(value, dict):
        inner = (key_paths(item, f"{path}/{key}") for key, item in value.items())
        return {f"{path}/{key}" for key in value}.union(*inner)
    return set()


def layout(dataset):
    """Return a line for each variable, label and attribute of a dataset."""
    lines = [f"{name}({', '.join(array.dims)})" for name, array in dataset.variables.items()]
    return sorted(lines + [f"attribute {name}" for name in dataset.attrs])


def outputs(name, folder):
    """Run one of `CALLS` in an empty folder, and return the shape of what it prints and saves."""
    with chdir(folder):
        Path(EVENTFUL[0]).write_text(EVENTFUL[1])
        np.savez("h.npz", H=np.eye(2))
        status, text = bmac(*CALLS[name].split(), "--json")
        assert status == 0
        found = {"json": sorted(key_paths(json.loads(text)))}
        if Path("out.nc").exists():
            saved = emulator.load_result("out.nc")
            found["dataset"] = layout(saved if name == "compare" else saved.dataset)
        elif Path("out").exists():
            found["dataset"] = layout(emulator.load_sweep("out"))
    return found


def layouts():
    """Return the layouts of the datasets that Python calls give."""
    small = {"trials": 2, "training.rounds": 1.5}
    return {
        "run": layout(emulator.run("ic3", small).dataset),
        "solve": layout(emulator.solve("mac4", small, history=2).dataset),
        "compare": layout(emulator.compare("mac4", small, protocols=["prd", "iwf"]).dataset),
        "sweep": layout(emulator.sweep("ic3", {"training.margin": [1.0, 1.1]}, small)),
    }
