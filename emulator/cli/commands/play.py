"""`bmac play`."""

from importlib.util import find_spec
from typing import Annotated

import typer

from channels.errors import InputError
from emulator.cli import options
from emulator.cli.terminal import show


def command(
    scenario: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]",
            help="A TOML file, or a name from `bmac list`. By default, the lessons alone.",
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="The port. By default, a free one."),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
    assignments: options.SetOption = None,
    plugin: options.PluginOption = None,
) -> None:
    """Drag nodes and move sliders on a live page in your browser."""
    if missing := [name for name in ("starlette", "uvicorn") if find_spec(name) is None]:
        raise InputError(
            f"`bmac play` needs {' and '.join(missing)}. Add the extra: "
            'pip install "bmac-emulator[play]".'
        )
    if scenario is None and assignments:
        raise InputError("There is no scenario to change. Name one, as in `bmac play ic3`.")
    import threading
    import webbrowser

    from emulator.views.play.opening import starts
    from emulator.views.play.server import Server
    from scenarios.plugin_files import plugins_in_files

    own = None if scenario is None else options.scenario_from(scenario, assignments, plugin)
    plugins = plugins_in_files(plugin or ()) if own is None else own.recipe.plugins
    server = Server(starts(own, tuple(plugins)), port)
    show(f"The page is at {server.url} on this machine only. Press Ctrl-C to stop.", fold=False)
    if not no_browser:
        # A text browser would hold the terminal until it is closed.
        threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
    server.answer_until_stopped()
