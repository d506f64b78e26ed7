"""Small deployments, and what a built scenario says about them."""

import numpy as np

import emulator

PLAIN = {"line_of_sight": "always", "shadowing": False}


def cellular(overrides=None, **keys):
    """Return a scenario of hexagonal cells with these [topology] keys."""
    return emulator.load_scenario({"topology": {"kind": "cellular", **keys}}, overrides)


def from_file(path, contents, overrides=None, **keys):
    """Write a site file, and return its scenario with these [topology] keys."""
    path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    kind = "graphml" if path.suffix in (".graphml", ".gml") else "positions"
    table = {"kind": kind, "file": str(path), **keys}
    return emulator.load_scenario({"topology": table}, overrides)


def positions(scenario):
    """Return each node's position."""
    return {name: node.position for name, node in scenario.network.nodes.items()}


def gains_db(scenario):
    """Return the mean gain of each coupled (rx, tx)."""
    return {pair: 10 * np.log10(gain) for pair, gain in scenario.network.gains.items()}
