"""Jobs past a limit are refused before anything large is allocated."""

import json
import subprocess
import sys

import pytest

TOO_LARGE = {
    "topology.antennas": {"topology.antennas": 100_000},
    "topology.users": {"topology.users": 10**7},
    "training.rounds": {"training.rounds": 1e9 + 0.5},
    "at most 1000 blocks": {"training.blocks": 5000},
    "estimation.pilot_length": {"estimation.model": "pilot", "estimation.pilot_length": 10**9},
    "bmac sweep": {"trials": 10**8},
    "antennas, coupled pairs": {"topology.antennas": 1024, "topology.users": 8},
    "fewer antennas or fewer users": {"topology.antennas": 64, "topology.users": 1000},
    "the pilots": {
        "topology.antennas": 256,
        "estimation.model": "pilot",
        "estimation.pilot_length": 65_536,
    },
    "radio.speed_kmh": {"radio.speed_kmh": 500.0, "tdd.data_ms": 1e6},
}
UNDER_A_CAP = """
import json, resource, sys
import emulator
emulator.run("ic3", {"trials": 1})
with open("/proc/self/statm") as file:
    used = int(file.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**27, used + 2**27))
for changes in json.load(sys.stdin):
    try:
        emulator.run("ic3", changes)
    except emulator.InputError as error:
        print(json.dumps(str(error)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it caps memory in Linux's way")
def test_each_refusal_fits_in_128_mib_and_names_what_to_shrink():
    done = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP],
        input=json.dumps(list(TOO_LARGE.values())),
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    for words, message in zip(TOO_LARGE, done.stdout.splitlines(), strict=True):
        assert words in json.loads(message)
