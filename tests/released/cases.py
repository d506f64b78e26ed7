"""Seeded runs and solves, and scenarios that between them set every key.

Left out, because 0.1.0's values are known to mislead and may be corrected: net rates, pilot
energy, the air time of `iwf` (and so its ageing), estimation errors, intervals, hints, studies'
answers, and pilots on channels that are given as arrays.
"""

from contextlib import chdir
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np

import emulator

PROTOCOLS = ("prd", "prd-plus", "iwf", "max-sinr")
SMALL = {"seed": 7, "trials": 2, "training.rounds": 3.5}


def table(name, **keys):
    return {f"{name}.{key}": value for key, value in keys.items()}


topology, channel, training = (partial(table, n) for n in ("topology", "channel", "training"))
pilots = partial(table, "estimation", model="pilot")
CELLS = topology(cells=3, users_per_cell=2, coupling_threshold_db=-20)
EVENTS = [
    {"round": 1.5, "kind": "join", "link": "l3"},
    {"round": 2, "kind": "miss", "node": "R1"},
    {"round": 2.5, "kind": "target", "link": "l1", "target_bits": 3},
    {"round": 3.5, "kind": "leave", "link": "l2"},
    {"round": 4.5, "kind": "fail", "node": "T3"},
]
RUNS = {
    "exact": ("ic3", {}),
    "pilots": ("ic3", pilots() | training(margin=1.1)),
    "caps": ("ic3", topology(tx_max_power_db=4, rx_max_power_db=3)),
    "ageing": ("ic3", table("radio", speed_kmh=5)),
    "calibration": ("ic3", table("radio", calibration_error_db=0.5, calibration_error_degrees=5)),
    "events": ("ic3", {"events": EVENTS} | training(rounds=5.5)),
    "warm blocks": ("ic3", training(rounds=1.5, blocks=2, start="warm")),
    "round-robin": ("ic3", training(schedule="round-robin")),
    "mac4": ("mac4", {}),
    "bc4": ("bc4", {}),
    "bmac5": ("bmac5", {}),
    "cellular": ("cellular", CELLS),
}
SOLVES = {
    "pr1": ("ic3", {}),
    "pr1 on bmac5": ("bmac5", {}),
    "pr1 for a budget": ("ic3", {"power_budget": 6.0}),
    "pr": ("mac4", {"algorithm": "pr"}),
    "a": ("mac4", {"algorithm": "a", "power_budget": 6.0}),
    "b": ("mac4", {"algorithm": "b"}),
    "orders": ("mac4", {"optimize_order": True}),
    "starts": ("bc4", {"starts": 2}),
}

# These start from no bundled file, so each also holds the defaults of the keys that it omits.
PAIRS = topology(kind="interference", users=2, antennas=2, target_bits=2)
SITED = topology(coupling_threshold_db=-20, tx_antennas=2)
GRID = SITED | topology(kind="cellular", cells=2, users_per_cell=1)
CSV = SITED | topology(kind="positions", file="sites.csv")
GRAPH = SITED | topology(kind="graphml", file="sites.graphml", stations={"role": "bs"})
WATTS = channel(noise_dbm=30)
KEYS = {
    "defaults": topology(kind="interference") | training(rounds=None),
    **{kind: topology(kind=kind) for kind in ("mac", "bc", "x", "itree", "bmac")},
    "top level": PAIRS | {"description": "Two pairs", "seed": 3, "trials": 2},
    "sweep table": PAIRS | {"sweep": {"training.margin": [1.0, 1.1]}},
    "nodes and links": table("nodes.A", antennas=3, order=["y", "x"], position=[0, 0])
    | table("nodes.B", antennas=2)
    | table("links.x", tx="A", rx="B", target_bits=1)
    | table("links.y", tx="A", rx="B", target_bits=2),
    "sides": topology(kind="mac", users=2, tx_antennas=1, rx_antennas=3, target_bits=[1, 2]),
    "no cancellation": topology(kind="bc", cancellation=False),
    **{
        f"{key}{unit}": PAIRS | extra | {f"{key}{unit}": value} | (WATTS if unit == "_dbm" else {})
        for key, extra in {
            "nodes.T1.max_power": {},
            "topology.max_power": {},
            "topology.tx_max_power": {},
            "topology.rx_max_power": {},
            "estimation.pilot_power": pilots(),
            "estimation.reverse_pilot_power": pilots(),
        }.items()
        for unit, value in {"": 0.5, "_db": -2.0, "_dbm": 26.0}.items()
    },
    "noise_power": PAIRS | channel(noise_power=0.1),
    "noise_dbm": PAIRS | channel(noise_dbm=-10),
    "bandwidth": PAIRS | channel(bandwidth_mhz=10),
    "noise figure": PAIRS | channel(bandwidth_mhz=10, noise_figure_db=4),
    "listed gains": PAIRS | channel(coupled="listed", gains_db={"R1": {"T2": -5.0}}),
    "gains": PAIRS | channel(coupled="all", direct_gain_db=3, cross_gain_db=-4),
    "fading": PAIRS | channel(rician_k_db=3, rx_correlation=0.3, tx_correlation=0.6),
    "file of pairs": PAIRS | channel(file="pairs.npz", ignore=["H_R1_T9"]),
    "file with axes": PAIRS
    | channel(file="array.npz", variable="H", select={"tone": 1}, conjugate=True)
    | channel(axes=["tone", "rx", "tx", "rx_antenna", "tx_antenna"]),
    "training": PAIRS | training(protocol="max-sinr", margin=0.9, tolerance=0.5),
    "cold blocks": PAIRS | training(blocks=2),
    "random": PAIRS | training(schedule="random", rounds=4.5),
    "probability": PAIRS | training(schedule="random", update_probability=0.8, rounds=4.5),
    "pilot lengths": PAIRS | pilots(pilot_length=32, reverse_pilot_length=100),
    "pilot reuse": PAIRS | pilots(pilot_length=3, pilot_reuse=True),
    "lmmse": PAIRS | pilots(channel="lmmse"),
    **{
        f"covariance {name}": PAIRS | pilots(channel="ls", covariance=name)
        for name in ("floor", "sample", "loading", "structured")
    },
    "loading": PAIRS | pilots(covariance="loading", loading=2.5),
    "carrier": PAIRS | table("radio", speed_kmh=5, carrier_ghz=2),
    "frame": PAIRS
    | table("tdd", subcarrier_spacing_khz=60, pattern="DDSUU", special_slot=[8, 2, 4])
    | table("tdd", pilot_subcarriers=12, data_ms=20),
    "pattern": PAIRS | table("tdd", pattern="DDSUU"),
    "uplink frame": PAIRS | table("tdd", forward="uplink", block_ms=40),
    "cellular defaults": topology(kind="cellular", coupling_threshold_db=-20)
    | training(rounds=0.5),
    "cellular uplink": GRID | topology(direction="uplink", cancellation=True, users_per_cell=2),
    "cellular layout": GRID
    | topology(association="nearest", path_loss="umi", site_distance_m=150, nearest_stations=1)
    | topology(line_of_sight="never", shadowing=False, station_height_m=12, user_height_m=2),
    "cellular indoors": GRID | topology(path_loss="indoor", line_of_sight="always"),
    "positions": CSV
    | topology(stations={"role": "bs"}, users={"role": "ue"}, name_column="name")
    | topology(metre_columns=["a", "b"], decimal=",", encoding="cp1252"),
    "dropped users": CSV
    | topology(file="masts.csv", degree_columns=["p", "q"], cell_radius_m=90, users_per_cell=1),
    "users' file": CSV | topology(file="stations.csv", users_file="users.csv"),
    "graph positions": GRAPH,
    "graph gains": GRAPH | topology(edge_gain_db="gain"),
    "graph losses": GRAPH | topology(edge_loss_db="loss"),
}
NAMES = [
    *(
        f"run/{case}/{protocol}"
        for case in RUNS
        for protocol in PROTOCOLS
        if (case, protocol) != ("ageing", "iwf")
    ),
    *(f"solve/{case}" for case in SOLVES),
    *(f"keys/{case}" for case in KEYS),
]


def write_inputs(folder):
    """Write the files that the scenarios of `KEYS` name."""
    steps = np.arange(32.0).reshape(2, 2, 2, 2, 2)
    h = np.cos(steps**2) + 1j * np.sin(steps**3)
    pairs = {f"H_R{r + 1}_T{t + 1}": h[0, r, t] for r, t in np.ndindex(2, 2)}
    np.savez(folder / "array.npz", H=h)
    np.savez(folder / "pairs.npz", H_R1_T9=np.eye(2), **pairs)
    for name, text in {
        "sites.csv": "name;role;a;b\nÄ;bs;0;0\nB;bs;400;0\nP;ue;90,5;40\nQ;ue;350;-60\nZ;no;9;9\n",
        "masts.csv": "p,q\n48.1,11.5\n48.103,11.502\n",
        "stations.csv": "x,y\n0,0\n400,0\n",
        "users.csv": "x,y\n90,40\n350,-60\n",
    }.items():
        Path(folder, name).write_text(text, encoding="cp1252")
    graph = nx.Graph()
    for name, x in {"A": 0.0, "B": 400.0, "P": 90.0, "Q": 350.0}.items():
        graph.add_node(name, role="bs" if name in "AB" else "ue", x=x, y=x / 10)
    for ends, loss in {"AP": 90.0, "BQ": 95.0, "AQ": 104.0, "BP": 108.0}.items():
        graph.add_edge(*ends, gain=-loss, loss=loss + 1)
    nx.write_graphml(graph, folder / "sites.graphml")


def numbers(name, folder):
    """Return the arrays of one of `NAMES`. `folder` holds what `write_inputs` wrote."""
    kind, case, *protocol = name.split("/")
    if kind == "run":
        source, changes = RUNS[case]
        answer = emulator.run(source, SMALL | changes, protocol=protocol[0])
        found = {}
    elif kind == "solve":
        source, arguments = SOLVES[case]
        answer = emulator.solve(source, SMALL, **arguments)
        found = {"converged": answer.status == "converged", "water_level": answer.water_level}
        if "power_budget" in arguments:
            found["alpha"] = answer.alpha
    else:
        changes = training(rounds=1.5) | KEYS[case]
        with chdir(folder):
            answer = emulator.run({}, {k: v for k, v in changes.items() if v is not None})
        found = {"met": answer.met()}
        if changes.get("topology.direction") != "uplink":
            found["time_ms"] = answer.dataset["time_ms"].values
            found["block_ms"] = answer.dataset.attrs["block_ms"]
    found |= {"power": answer.power, "rate_bits": answer.rate_bits}
    if kind != "keys" or case.startswith("file"):
        covariance = answer.covariance(answer.links[0])[-1]
        found["covariance"] = np.stack([covariance.real, covariance.imag])
    return {key: np.asarray(value, dtype=float) for key, value in found.items()}
