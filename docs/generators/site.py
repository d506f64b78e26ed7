"""The Sphinx extension: generated parts, the site's contents, and a check of the lessons."""

import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

from docs.generators import expanded
from docs.generators.markup import directive

LESSONS = "examples/README"
LINK = re.compile(r"\[([^]]+)\]\(([^)#]+)\.(?:md|ipynb)\)")


def setup(app: Sphinx) -> dict[str, Any]:
    """Join the build."""
    app.connect("source-read", _complete)
    app.connect("env-get-outdated", _generated_pages)
    app.connect("env-before-read-docs", _spread_lessons)
    app.connect("doctree-read", _check_pictures)
    app.connect("build-finished", _add_index)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    text = expanded(source[0])
    # The tables of pages in the two READMEs are the site's contents too.
    if name == app.config.root_doc:
        for part, pages in re.findall(r"^\| (\w+) \| (\[.*)", text.partition("## Manual")[2], re.M):
            text += _contents(pages, {"caption": part})
    elif name == LESSONS:
        text += _contents("".join(re.findall(r"^\| .*", text, re.M)), {})
    source[0] = text


def _contents(links: str, options: dict[str, str]) -> str:
    pages = "\n".join(f"{title} <{page}>" for title, page in LINK.findall(links))
    return f"\n{directive('toctree', '', pages, {'hidden': '', **options})}\n"


def _generated_pages(app: Sphinx, env: Any, *_: Any) -> list[str]:
    """Return the pages that change with the source, which Sphinx does not watch."""
    texts = {name: Path(env.doc2path(name)).read_text(encoding="utf-8") for name in env.found_docs}
    return [name for name, text in texts.items() if "<!-- generated:" in text]


def _spread_lessons(app: Sphinx, env: Any, names: list[str]) -> None:
    """Deal the lessons out to both halves of the list, or one process would run them all."""
    names[:] = names[::2] + names[1::2]


def _check_pictures(app: Sphinx, tree: nodes.document) -> None:
    name = app.env.docname
    executed = app.env.doc2path(name).suffix == ".ipynb" and app.config.nb_execution_mode != "off"
    outputs = (node.get("mime_type") for node in tree.findall(nodes.container))
    if executed and "image/png" not in outputs:
        logging.getLogger(__name__).warning("The lesson drew no picture.", location=name)


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copyfile(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")
