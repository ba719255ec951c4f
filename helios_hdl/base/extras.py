"""Importing the packages that only some commands need, with a clear message if one is absent."""

import importlib
from types import ModuleType

from .errors import HeliosError


def missing(what: str) -> HeliosError:
    return HeliosError(f'This needs {what}, which is not installed. In the checkout: pip install ".[all]"')


def optional_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise missing(name.partition(".")[0]) from None
