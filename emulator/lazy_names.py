"""Public names that are listed once, in a stub that editors read, and imported on first use."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def from_stub(module: str, file: str) -> tuple[list[str], Callable[[str], Any]]:
    """Return `__all__` and `__getattr__`, given the lines `from M import X as X` in the .pyi."""
    stub = Path(file).with_suffix(".pyi").read_text(encoding="utf-8")
    homes = {name: home for home, name in re.findall(r"^from (\S+) import \(?\s*(\w+)", stub, re.M)}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        if homes[name] == module:
            return import_module(f"{module}.{name}")
        return getattr(import_module(homes[name]), name)

    return sorted(homes), find
