"""Every key, flag, stored array and public name is described, and the pages agree with the code."""

import re

import pytest

import emulator
from channels import limits
from docs.generators import MARKER, PARTS, api, commands, expanded, keys
from emulator.metrics.declared import METRICS
from scenarios.schema.settings import TOPOLOGY_KINDS, Settings
from tests.manual.pages import PAGES, ROOT, prose, text_of

KEYS = {prefix + name: k for _, prefix, some in keys.sections() for k in some for name in k.names}


def test_every_key_is_described():
    tables = {"nodes": {"NAME": {}}, "links": {"NAME": {}}, "topology": {"kind": "mac"}}
    tables["events"] = [{"round": 0.5, "kind": "fail", "node": "T"}]
    dumped = Settings.model_validate(tables).model_dump()
    dumped["events"] = {"NUMBER": dumped["events"][0]}
    dumped["topology"] = {key: 0 for kind in TOPOLOGY_KINDS.values() for key in kind.model_fields}

    def dotted(table, prefix=""):
        for key, value in table.items():
            nested = value and isinstance(value, dict)
            yield from dotted(value, f"{prefix}{key}.") if nested else [prefix + key]

    assert set(KEYS) == set(dotted(dumped)) - {"sweep"}
    undescribed = [key.names for *_, some in keys.sections() for key in some if not key.meaning]
    assert undescribed == [], "Put a docstring under each field."


@pytest.mark.parametrize(
    ("name", "takes", "default"),
    [
        ("training.margin", "a number, above 0 and at most 100", "`1.0`"),
        ("training.start", '`"cold"` or `"warm"`', '`"cold"`'),
        ("tdd.data_ms", "a number, above 0 and at most 1,000,000", "10"),
        ("events.NUMBER.round", "a number, at least 0.5 and at most 10,000", "required"),
    ],
)
def test_a_key_shows_its_values_and_its_default(name, takes, default):
    assert (KEYS[name].takes, KEYS[name].default) == (takes, default)


def test_every_command_and_flag_is_described():
    page = expanded(text_of("commands.md"))
    for name, command in commands.commands().items():
        section = page.split(f"### `bmac {name}`")[1].split("###")[0]
        assert command.help and all(each.help and each.help in section for each in command.params)


@pytest.mark.parametrize("module", api.MODULES, ids=lambda module: module.__name__)
def test_every_public_name_and_member_is_described(module):
    entries = api.entries(module)
    entries += [member for entry in entries for member in entry.members]
    assert entries and [entry.name for entry in entries if not entry.docstring] == []


def test_the_python_page_lists_the_public_names():
    table = text_of("python.md").split("\n## ")[0]
    cells = "".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)`", cells)) == emulator.__all__


def test_each_generated_part_stands_on_one_page():
    asked = [name for page in PAGES for name in MARKER.findall(prose(page))]
    assert sorted(asked) == sorted(PARTS)


def test_every_stored_array_and_metric_has_a_row():
    page = expanded(text_of("variables.md"))
    changes = {"trials": 2, "training.rounds": 0.5, "band.subbands": 2, "estimation.model": "pilot"}
    scenario = emulator.load_scenario("ic3-rate", changes)
    solution = emulator.solve(scenario, starts=1, max_iterations=2)
    for dataset in (emulator.run(scenario).dataset, solution.dataset):
        assert [name for name in [*dataset.variables, *METRICS] if f"| `{name}`" not in page] == []


def test_the_limits_page_gives_every_limit():
    shown = re.findall(r"\| ±?([\d,]+)(?: ([MG])iB)? \|$", text_of("limits.md"), re.MULTILINE)
    values = [int(n.replace(",", "")) * {"": 1, "M": 2**20, "G": 2**30}[unit] for n, unit in shown]
    assert sorted(values) == sorted(v for name, v in vars(limits).items() if name.isupper())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [
        page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme
    ] == []
