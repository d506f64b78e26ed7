"""Commands in the manual and in our messages can be typed into cmd.exe as they stand."""

import ast
import re
from types import SimpleNamespace

import pytest

from channels.errors import PACKAGES
from tests.support import ROOT, bmac

COMMAND = r"(?:\bbmac [a-z]|pip install|jupyter |dask |--set\b)"
UNPORTABLE = {
    "single quotes": re.compile(rf"{COMMAND}[^`\n\"#]*?[ =]'[^'\s]*[.=\[][^'\n]*'"),
    "a continued line": re.compile(rf"{COMMAND}[^`\n]* \\$", re.MULTILINE),
}


def faults(text):
    return [(what, found) for what, form in UNPORTABLE.items() for found in form.findall(text)]


def strings(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]


@pytest.mark.parametrize(
    "command", ["pip install -e '.[test]'", "use --set 'a.b=[1, 2]'", "bmac run ic3 \\\n  --json"]
)
def test_the_check_sees_a_fault(command):
    assert faults(command)
    assert not faults(command.replace("'", '"').replace("\\\n", ""))


def test_the_manual():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md"), *(ROOT / "examples").glob("*.md")]
    pages += [path for package in PACKAGES for path in (ROOT / package).rglob("*.toml")]
    assert [(p.name, f) for p in pages for f in faults(p.read_text(encoding="utf-8"))] == []


def test_our_messages():
    sources = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    sources = [path for path in sources if re.search(COMMAND, path.read_text(encoding="utf-8"))]
    assert [(p.name, f) for p in sources for text in strings(p) for f in faults(text)] == []


def test_a_path_is_quoted_for_the_users_shell(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert "bmac run 'my a.toml'" in bmac(capsys, "init", "ic3", "--out", "my a.toml")[1]
    monkeypatch.setattr("emulator.cli.commands.init.sys", SimpleNamespace(platform="win32"))
    assert 'bmac run "my b.toml"' in bmac(capsys, "init", "ic3", "--out", "my b.toml")[1]
