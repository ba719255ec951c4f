"""Importing the packages that only some commands need, with a clear message if one is absent."""

import importlib
from pathlib import Path
from types import ModuleType

from .errors import HeliosError
from .files import require_writable

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def missing(what: str) -> HeliosError:
    return HeliosError(f'This needs {what}, which is not installed. In the checkout: pip install ".[all]"')


def optional_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise missing(name.partition(".")[0]) from None


def require_plottable(path: Path) -> None:
    """Refuse a plot that could not be drawn, before the work that it would show."""
    if path.suffix.lower() not in _PLOT_SUFFIXES:
        raise HeliosError(
            f"Cannot tell what to draw in {path}. End the name in one of: {', '.join(_PLOT_SUFFIXES)}."
        )
    require_writable(path)
    optional_module("matplotlib")
