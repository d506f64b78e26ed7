"""Which folders a sweep may continue. A refused folder is left exactly as it was."""

import json

import numpy as np
import pytest

import emulator
from emulator import InputError
from emulator.experiments.sweeps import request
from nodes.protocols import prd
from tests.emulator.experiments.sweeps.samples import SCALAR, SMALL, contents, stamps

pytestmark = pytest.mark.usefixtures("small_chunks")
MORE = {"trials": 24}


def assert_refused(folder, message, *arguments):
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        emulator.sweep(*arguments, out=folder)
    assert contents(folder) == before


def edit_study(folder, change):
    record = json.loads((folder / "study.json").read_text())
    change(record)
    (folder / "study.json").write_text(json.dumps(record))


@pytest.mark.parametrize(
    ("grid", "overrides", "message"),
    [
        (None, {"seed": 8}, "seed is 7 there and 8 here"),
        (None, {"training.rounds": 2.5}, "training.rounds is 1.5 there"),
        (None, {"nodes.T1.max_power": 5.0}, "nodes.T1.max_power is not set there"),
        ({"training.margin": [1.2, 1.0]}, {}, r"its grid is training.margin = \[1.0, 1.2\]"),
        ({}, {}, "its grid is"),
    ],
)
def test_another_study_is_refused(tmp_path, grid, overrides, message):
    emulator.sweep(SMALL, None, {"trials": 2}, out=tmp_path)
    assert_refused(tmp_path, message, SMALL, grid, overrides)


def test_a_channel_file_counts_by_its_contents(tmp_path):
    def with_channel(name, gain):
        np.savez(tmp_path / name, H_R1_T1=np.array([[[1.0]], [[gain]]]))
        return SCALAR | {"channel": {"file": str(tmp_path / name)}}

    emulator.sweep(with_channel("h.npz", 2), out=tmp_path / "study")
    assert_refused(tmp_path / "study", "other channels", with_channel("h.npz", 3))
    same = emulator.sweep(with_channel("moved.npz", 2), out=tmp_path / "study")
    np.testing.assert_allclose(same.last_power[:, 0], [1, 0.25])


def test_other_peoples_files_and_damaged_or_newer_studies_are_refused(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    assert_refused(tmp_path, "not a sweep's .'thesis.tex'", SMALL)
    with pytest.raises(InputError, match="it is a file"):
        emulator.sweep(SMALL, out=tmp_path / "thesis.tex")
    with pytest.raises(InputError, match="has no study"):
        emulator.load_sweep(tmp_path)
    folder = tmp_path / "study"
    emulator.sweep(SMALL, None, {"trials": 2}, out=folder)
    edit_study(folder, lambda record: record["provenance"].update(format_version=3))
    assert_refused(folder, "format 3.*Upgrade", SMALL)
    (folder / "study.json").write_text('{"provenance": {')
    assert_refused(folder, "damaged", SMALL)


@pytest.mark.parametrize("edit", [{"blocks": 2}, {"links": ["l1"]}, {"trials": "many"}])
def test_a_study_edited_to_contradict_its_chunks_does_not_open(tmp_path, edit):
    emulator.sweep(SMALL, None, {"trials": 2}, out=tmp_path)
    edit_study(tmp_path, lambda record: record["points"][0].update(edit))
    with pytest.raises(InputError, match="Restore"):
        emulator.load_sweep(tmp_path)


def test_a_harmless_upgrade_resumes_and_is_recorded(tmp_path):
    def from_an_older_release(record):
        record["code"] = "other"
        record["provenance"]["versions"] = '{"bmac-emulator": "0.0.1"}'
        del record["settings"]["training.schedule"]

    emulator.sweep(SMALL, out=tmp_path)
    edit_study(tmp_path, from_an_older_release)
    before = stamps(tmp_path)
    study = emulator.sweep(SMALL, None, MORE | {"description": "reworded"}, out=tmp_path)
    assert (study.trials_used == 24).all() and before.items() < stamps(tmp_path).items()
    assert json.loads(study.attrs["earlier_versions"]) == [{"bmac-emulator": "0.0.1"}]


def test_an_upgrade_that_changes_numbers_is_refused_but_the_folder_opens(tmp_path, monkeypatch):
    emulator.sweep(SMALL, out=tmp_path)
    level = prd.level_for_rate
    monkeypatch.setattr(prd, "level_for_rate", lambda *given: 1.0001 * level(*given))
    monkeypatch.setattr(request, "code_digest", lambda: "the next release")
    assert_refused(tmp_path, "power differs at training.margin = 1", SMALL, None, MORE)
    assert emulator.load_sweep(tmp_path).complete.all()


def test_rounding_that_unstable_training_magnifies_is_no_change(tmp_path, monkeypatch):
    unstable = {"topology.target_bits": 16, "topology.max_power_db": 400, "training.rounds": 59.5}
    monkeypatch.setattr(request, "MOST_CHUNK_TRIALS", 16)
    stored = emulator.sweep("ic3", {}, unstable | {"trials": 16}, out=tmp_path).rate_bits.values
    monkeypatch.setenv("BMAC_KERNELS", "numba")
    again = emulator.run("ic3", unstable | {"trials": 16}).rate_bits
    assert not np.allclose(again, stored, rtol=1e-6)
    monkeypatch.setattr(request, "code_digest", lambda: "the next release")
    assert emulator.sweep("ic3", {}, unstable | {"trials": 17}, out=tmp_path).trials_used == 17


def flat(power):
    class Flat(emulator.Protocol):
        name = "flat"

        def step(self, round, links):
            return [emulator.Decision(covariance=power * k.interference**0 / 2) for k in links]

    return Flat


def test_a_plugin_resumes_until_a_value_that_it_uses_changes(tmp_path):
    emulator.sweep(SMALL, {"training.protocol": ["prd", flat(3.0)]}, out=tmp_path)
    study = emulator.sweep(SMALL, {"training.protocol": ["prd", flat(3.0)]}, MORE, out=tmp_path)
    np.testing.assert_allclose(study.power.sel({"training.protocol": "flat"}), 3)
    grid = {"training.protocol": ["prd", flat(4.0)]}
    assert_refused(tmp_path, "power differs at training.protocol = flat", SMALL, grid, MORE)


def test_an_edit_that_only_rare_trials_would_show_is_refused_too(tmp_path):
    class Edited(flat(3.0)):
        name = "flat"

        def step(self, round, links):
            if links[0].interference.real.max() > 1e9:
                return [emulator.Decision(covariance=0 * link.interference) for link in links]
            return super().step(round, links)

    emulator.sweep(SMALL, {"training.protocol": [flat(3.0)]}, out=tmp_path)
    assert_refused(tmp_path, "version of a plug-in", SMALL, {"training.protocol": [Edited]})


def test_a_plugin_that_failed_at_once_does_not_spoil_the_folder(tmp_path):
    with pytest.raises(InputError, match="flat"):
        emulator.sweep(SMALL, protocol=flat(-1.0), out=tmp_path)
    assert emulator.sweep(SMALL, out=tmp_path).complete.all()
