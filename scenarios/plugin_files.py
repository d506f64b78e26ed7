"""Running a Python file that the user named, to load the protocols and estimators in it."""

import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from channels.errors import PACKAGES, InputError
from nodes.errors import describe_fault
from scenarios.plugins import BUILT_IN, KINDS, check_plugin

MODULE = "bmac_plugin"
"""What a file calls itself. No module has this name, so workers are sent its classes whole."""


def plugins_in_files(paths: Iterable[Path]) -> list[Any]:
    """Run each file once, and return the named protocols and estimators that they hold."""
    found: dict[tuple[type, str], tuple[Any, Path]] = {}
    for path in {path.absolute(): path for path in paths}.values():
        for plugin in _plugins_in(path):
            key = (check_plugin(plugin), plugin.name.lower())
            other, home = found.setdefault(key, (plugin, path))
            if other is not plugin:
                raise InputError(
                    f"{path}: the class {plugin.__name__} takes the name {plugin.name!r}, as "
                    f"{other.__name__} in {home} does. Rename one of them."
                )
    return [plugin for plugin, _ in found.values()]


def _plugins_in(path: Path) -> list[Any]:
    classes = [
        value
        for value in vars(_executed(path)).values()
        if isinstance(value, type) and issubclass(value, KINDS) and value not in KINDS + BUILT_IN
    ]
    if not classes:
        raise InputError(
            f"{path}: it defines no protocol or estimator. Add a subclass of emulator.Protocol "
            "with a `name` and a `step` method."
        )
    # A class that only serves as the base of others needs no name.
    bases = {base for plugin in classes for base in plugin.__mro__[1:]}
    return [plugin for plugin in classes if "name" in vars(plugin) or plugin not in bases]


def _executed(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a Python file.") from None
    module, file = ModuleType(MODULE), path.resolve()
    module.__file__ = str(file)
    known = set(sys.modules)
    # Dataclasses look their module up while they are being defined.
    sys.modules[MODULE] = module
    sys.path.append(str(file.parent))
    try:
        exec(compile(source, str(file), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{path}: running it raised {describe_fault(error, str(file))}. Mend the file."
        ) from error
    finally:
        del sys.modules[MODULE]
        if str(file.parent) in sys.path:
            del sys.path[-1 - sys.path[::-1].index(str(file.parent))]
    _send_neighbours_whole(set(sys.modules) - known, file.parent)
    return module


def _send_neighbours_whole(names: set[str], folder: Path) -> None:
    """Have modules from beside the file travel with it, since a worker could not import them."""
    import cloudpickle

    for name in names.difference(PACKAGES):
        module = sys.modules[name]
        beside = (folder / f"{name}.py", folder / name / "__init__.py")
        if getattr(module, "__file__", None) in [str(path) for path in beside]:
            cloudpickle.register_pickle_by_value(module)
