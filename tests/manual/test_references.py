"""The manual's reference tables agree with the code."""

import re
import tomllib

import pytest
from typer.main import get_command

import emulator
from channels import limits
from emulator.cli import application
from scenarios.schema.channel import ChannelTable
from scenarios.schema.radio import RadioTable, TddTable
from scenarios.schema.settings import TOPOLOGY_KINDS, Settings
from scenarios.schema.topology import LinkTable, NodeTable
from scenarios.schema.training import EstimationTable, EventTable, TrainingTable
from tests.manual.pages import PAGES, ROOT, prose, text_of

TABLES = {
    "`[nodes.NAME]`": [NodeTable],
    "`[links.NAME]`": [LinkTable],
    "`[topology]`": list(TOPOLOGY_KINDS.values()),
    "`[channel]`": [ChannelTable],
    "`[training]`": [TrainingTable],
    "`[estimation]`": [EstimationTable],
    "`[radio]`": [RadioTable],
    "`[tdd]`": [TddTable],
    "`[[events]]`": [EventTable],
}
CONTINUED_ON = {"`[topology]`": "deployments.md", "`[channel]`": "channel-files.md"}


def section(heading):
    return text_of("scenarios.md").split(f"\n## {heading}\n")[1].split("\n## ")[0]


def documented_keys(text):
    """Return the cell of the default for each key in the tables that are headed "key"."""
    found = {}
    for table in re.findall(r"^\| key \| default .*\n(?:\|.*\n)+", text, re.MULTILINE):
        for row in table.splitlines()[2:]:
            keys, default = row.split("|")[1:3]
            found |= dict.fromkeys(re.findall(r"`(\w+)`", keys), default.strip())
    return found


@pytest.mark.parametrize("heading", TABLES)
def test_each_table_lists_the_schemas_keys_and_defaults(heading):
    text = section(heading) + (text_of(CONTINUED_ON[heading]) if heading in CONTINUED_ON else "")
    documented = documented_keys(text)
    fields = {key: f for model in TABLES[heading] for key, f in model.model_fields.items()}
    assert set(documented) == set(fields)
    for key, default in documented_keys(section(heading)).items():
        literal = re.fullmatch(r"`([^`]+)`", default)
        if literal and heading != "`[topology]`":
            assert tomllib.loads(f"value = {literal[1]}")["value"] == fields[key].default, key


def test_every_top_level_key_has_a_row_or_a_section():
    tables = re.findall(r"^## `\[+(\w+)", text_of("scenarios.md"), re.MULTILINE)
    assert {*documented_keys(section("Top level")), *tables} == set(Settings.model_fields)


def test_the_api_page_lists_the_public_names():
    table = text_of("python.md").split("\n## ")[0]
    cells = "".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)`", cells)) == emulator.__all__
    assert all(getattr(emulator, name).__doc__ for name in emulator.__all__)


def test_every_command_and_flag_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for name, command in get_command(application()).commands.items():
        assert f"`bmac {name}" in text_of("commands.md")
        # Of a switch such as --reference/--no-reference, the side that changes something will do.
        spellings = ((option.secondary_opts or option.opts)[0] for option in command.params)
        flags = [flag for flag in spellings if flag[:2] == "--"]
        assert [flag for flag in flags if flag not in manual] == []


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
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
