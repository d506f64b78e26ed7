"""A sweep from before a correction is refused with its cause, and the way out works."""

import json

import numpy as np
import pytest

import emulator
from emulator.experiments.sweeps.folder.identity import GAINS


@pytest.mark.parametrize("model", ["exact", "pilot"])
def test_one_whose_trials_shared_their_gains(tmp_path, model):
    settings = {"training.rounds": 1.5, "estimation.model": model, "trials": 3}
    channels = emulator.load_scenario("ic3", settings).channels()
    scenario = emulator.load_scenario("ic3", settings, channels=channels)

    def sweep(overrides):
        return emulator.sweep(scenario, {"seed": [1]}, overrides, out=tmp_path)

    before = sweep({"trials": 2, GAINS: "file"})["power"].values
    manifest = json.loads((tmp_path / "study.json").read_text())
    del manifest["settings"][GAINS]
    (tmp_path / "study.json").write_text(json.dumps(manifest | {"code": "older"}))
    with pytest.raises(emulator.InputError, match=f"own gains.*--set {GAINS}=file"):
        sweep({})
    after = sweep({GAINS: "file"})["power"].values
    assert after.shape[1] == 3
    np.testing.assert_array_equal(after[:, :2], before)
