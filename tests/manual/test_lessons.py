"""The Jupyter lessons' form, and how scenarios and results show in a notebook.

The site's build runs the lessons. It fails if one raises, warns or draws no picture.
"""

import json

import pytest

import emulator
from tests.support import ROOT

LESSONS = sorted((ROOT / "examples").glob("*.ipynb"))


def test_the_lessons_page_lists_every_lesson():
    page = (ROOT / "examples" / "README.md").read_text(encoding="utf-8")
    assert LESSONS and [path.name for path in LESSONS if f"({path.name})" not in page] == []


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_has_its_parts_and_a_solution_that_checks_itself(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") for cell in cells)
    text = "\n".join("".join(cell["source"]) for cell in cells)
    assert all(f"## {part}" in text for part in ("Question", "Picture", "Exercise", "Solution"))
    solution = [cell for cell in cells if "solution" in cell["metadata"].get("tags", ())]
    # Coming last, the solution can be cut without breaking the rest.
    assert solution == cells[-2:] and "assert" in "".join(solution[-1]["source"])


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
