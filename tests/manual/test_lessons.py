"""The Jupyter lessons, and how scenarios and results show in a notebook."""

import pytest

import emulator
from tests.support import ROOT

nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")

LESSONS = sorted((ROOT / "examples").glob("*.ipynb"))


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One kernel serves all the lessons, so that the libraries are imported once."""
    from jupyter_client import AsyncKernelManager
    from jupyter_core.utils import run_sync

    manager = AsyncKernelManager()
    yield manager, tmp_path_factory.mktemp("lessons")
    if manager.has_kernel:
        run_sync(manager.shutdown_kernel)(now=True)


def test_there_are_five_lessons():
    assert len(LESSONS) == 5


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_runs_and_its_solution_holds(path, kernel, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    lesson = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in lesson.cells)
    text = "\n".join(cell.source for cell in lesson.cells)
    assert all(f"## {part}" in text for part in ("Question", "Picture", "Exercise", "Solution"))
    solution = [cell for cell in lesson.cells if "solution" in cell.metadata.get("tags", ())]
    # Coming last, the solution can be cut without breaking the rest.
    assert solution == lesson.cells[-2:] and "assert" in solution[-1].source
    lesson.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    manager, folder = kernel
    client = nbclient.NotebookClient(lesson, km=manager, timeout=300)
    try:
        client.execute(cwd=str(folder))
    finally:
        client.kc.stop_channels()
    outputs = [output for cell in lesson.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


def test_notebook_displays_hold_the_numbers_and_keep_names_as_text(tmp_path):
    name = "<img src=x>"
    tables = {
        "nodes": {name: {"antennas": 1, "max_power": 20}, "R": {"antennas": 1}},
        "links": {name: {"tx": name, "rx": "R", "target_bits": 2}},
    }
    scenario = emulator.load_scenario(tables, channels={("R", name): [[1.0]]})
    assert "<td>&lt;img src=x&gt; (1 ant., cap 20)</td>" in scenario._repr_html_()
    emulator.run(scenario).save(tmp_path / "result.nc")
    shown = emulator.load_result(tmp_path / "result.nc")._repr_html_()
    assert "<td>&lt;img src=x&gt;</td><td>2</td><td>2.000</td><td>4.77</td>" in shown
    assert name not in shown + scenario._repr_html_()
