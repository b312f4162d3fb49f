"""Filling in the HTML templates in `templates/`. Every value is escaped."""

from functools import cache
from typing import TYPE_CHECKING

from ipmatch.market.errors import some
from ipmatch.market.names import printable

if TYPE_CHECKING:
    from jinja2 import Environment


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("ipmatch.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters["some"] = some
    return environment


def _shown(value: object) -> object:
    """Show None as nothing, and control characters as escapes. A macro's markup is no `str`."""
    if value is None:
        return ""
    return printable(value) if type(value) is str else value
