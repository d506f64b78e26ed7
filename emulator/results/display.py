"""How a notebook shows a result. The package fills this in, so that results import no view."""

from collections.abc import Callable

result_html: Callable[..., str]
