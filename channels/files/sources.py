"""The variables that a scenario names, which may lie in several files."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from channels.errors import InputError, suggest
from channels.files.formats.hdf5.process import Hdf5Process
from channels.files.formats.opening import ChannelFile, check_numeric, check_size
from channels.files.formats.parts import imaginary_parts
from channels.files.formats.variables import CELL, SOLE_ARRAY, Variable


@dataclass(frozen=True)
class Source:
    """A variable in a file. `label` names the key and the file at the start of a message."""

    path: Path
    variable: str | None
    label: str = field(compare=False)
    named: bool = field(default=False, compare=False)
    """Whether only its variable tells it from other sources, so that the file must have names."""

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the label in front of any error."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None


class Files:
    """Open files, each of which is described once and loaded once. Use it in a `with` statement."""

    def __init__(self) -> None:
        self._process = Hdf5Process()
        self._files: dict[Path, ChannelFile] = {}
        self._trees: dict[Path, dict[str, Variable]] = {}
        self._parts: dict[tuple[Path, bool], dict[str, str]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.close()

    def file(self, source: Source) -> ChannelFile:
        """Return the file that holds a source."""
        if source.path not in self._files:
            with source.blamed():
                self._files[source.path] = ChannelFile(source.path, process=self._process)
        return self._files[source.path]

    def name(self, source: Source) -> str:
        """Return a source's name in its file's tree."""
        name = source.variable or ""
        if self.file(source).nameless:
            return name if name.startswith(f"{SOLE_ARRAY}.") else SOLE_ARRAY
        return name.lstrip("/") if self.file(source).has_groups else name

    def parts(self, source: Source, nested: bool) -> dict[str, str]:
        """Return the real and imaginary parts near a source; look inside cells if it is nested."""
        if (source.path, nested) not in self._parts:
            with source.blamed():
                tree = self.file(source).describe(None) if nested else self._trees[source.path]
            self._parts[source.path, nested] = imaginary_parts(tree)
        return self._parts[source.path, nested]

    def describe(self, sources: Iterable[Source]) -> dict[Source, Variable]:
        """Return arrays or cell arrays without their values, if together they are within limits."""
        found = {}
        for path, its in _by_file(sources).items():
            file, names = self.file(its[0]), [self.name(source) for source in its]
            with its[0].blamed():
                self._trees[path] = tree = file.describe(frozenset(names))
            for source, name in zip(its, names, strict=True):
                with source.blamed():
                    if source.named and file.nameless and name != source.variable:
                        raise InputError(
                            f"it holds one array, with no name such as {source.variable!r}. Give "
                            'each array a file of its own, as in { file = "other.csv" }.'
                        )
                    found[source] = _variable(file, tree, name)
        if found:
            largest = max(found, key=lambda source: found[source].count)
            with largest.blamed():
                others = sum(stored.count for stored in found.values()) - found[largest].count
                check_size({self.name(largest): found[largest]}, others)
        return found

    def load(self, described: dict[Source, Variable]) -> dict[Source, Variable]:
        """Return the same variables with their values."""
        found: dict[Source, Variable] = {}
        for its in _by_file(described).values():
            with its[0].blamed():
                loaded = self.file(its[0]).load({self.name(s): described[s] for s in its})
            found |= {source: loaded[self.name(source)] for source in its}
        return found


def _by_file(sources: Iterable[Source]) -> dict[Path, list[Source]]:
    grouped = defaultdict(list)
    for source in sources:
        grouped[source.path].append(source)
    return grouped


def _variable(file: ChannelFile, tree: dict[str, Variable], name: str) -> Variable:
    if name not in tree:
        for above, stored in tree.items():
            if name.startswith((f"{above}/", f"{above}.")) and stored.kind != CELL:
                if stored.oversized:
                    return stored
                check_numeric(above, stored)
        known = [n for n, its in file.describe(None).items() if its.numeric or its.kind == CELL]
        if not name:
            raise InputError(f"it needs a variable. {suggest('', known)}")
        plain = re.sub(r"\{[^}]*\}|\([^)]*\)", "", name)
        hint = "Leave the indices out, and name the cells' axes in channel.axes. " * (plain != name)
        raise InputError(f"it has no variable {name!r}. {hint}{suggest(plain, known)}")
    if tree[name].kind != CELL:
        check_numeric(name, tree[name])
    return tree[name]
