"""Filling in the Jinja templates of the folder `templates`."""

from typing import Any

import jinja2

from .banner import MARK

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


def render(template: str, *, top: str, **values: Any) -> str:
    """Every template also gets `TOP`, the module's name in capitals, and the `mark` of a generated file."""
    return _TEMPLATES.get_template(f"{template}.j2").render(values, top=top, TOP=top.upper(), mark=MARK)
