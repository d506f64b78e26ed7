"""The manual's examples run, a page at a time, in an empty folder."""

import re
import shlex
import shutil
import tomllib
from itertools import pairwise
from pathlib import Path

import pytest
from matplotlib import pyplot

from scenarios.schema.settings import Settings, validated
from tests.manual.pages import PAGES, ROOT, blocks
from tests.support import bmac

TAKE_A_SCENARIO = {"run", "solve", "sweep", "compare", "study"}


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("bmac ")]


def check_toml(text):
    tables = tomllib.loads(text)
    if "project" not in tables:
        validated(Settings, tables)
    if named := re.match(r"# (\S+\.toml)\n", text):
        Path(named[1]).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    pyplot.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    names, printed = {"__name__": "__example__"}, ""
    found = blocks(page)
    for (language, text), (following, _) in pairwise([*found, ("", "")]):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "toml":
            check_toml(text)
        elif language == "sh":
            for arguments in commands(text):
                # Two trials stand for a long job, unless the page goes on to show the output.
                shorten = arguments[0] in TAKE_A_SCENARIO and following != "text"
                status, printed, errors = bmac(capsys, *arguments, *["--set", "trials=2"] * shorten)
                assert status == 0, (arguments, errors)
        elif language == "text" and page.name == "tutorial.md":
            assert text in printed
    pyplot.close("all")
