"""Over-the-air MIMO training in TDD interference networks.

The names in `__all__` are the public API, and `__init__.pyi` lists them. Each is imported on first
use, which keeps the command line quick to start.
"""

from emulator.lazy_names import from_stub
from emulator.results import display

__all__, __getattr__ = from_stub(__name__, __file__)
__dir__ = __all__.copy


def _result_html(result: object) -> str:
    from emulator.views.notebook import result_html

    return result_html(result)


display.result_html = _result_html
