"""Compiling with numba, and every use of something that numba does not document.

pyproject.toml bounds numba's version for the sake of this file, and tests/test_internals.py tries each use.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.cpython.unsafe import numbers

from helios_hdl.base.errors import warn
from helios_hdl.base.progress import note


@cache
def _digest(folder: Path) -> str:
    """A digest of the code in a folder. Within this package, that is the outermost folder that holds it."""
    outermost = next((above for above in folder.parents if above.parent == Path(__file__).parent), folder)
    sources = sorted(outermost.glob("**/*.py" if outermost.parent == Path(__file__).parent else "*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


@cache
def _announce() -> None:
    """Say once why nothing happens for a while."""
    note("compiling the model of the decoder. This can take a minute or two, and is kept for later runs.")


class _Cache(FunctionCache):
    """numba's cache on disk, changed so that one that is full or damaged only costs a compilation."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._neighbours = _digest(Path(function.__code__.co_filename).parent)

    def _index_key(self, *arguments: Any) -> Any:
        """numba watches a function's own file alone, but compiles into it what it calls from others."""
        return super()._index_key(*arguments), self._neighbours

    def load_overload(self, *arguments: Any) -> Any:
        try:
            if (found := super().load_overload(*arguments)) is not None:
                return found
        except Exception:
            # Unpickling a damaged file can raise anything. With an empty index, the next save replaces it.
            with suppress(OSError):
                self.flush()
        _announce()
        return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception:
            # The index is written first, and must not lead to the code of an earlier version.
            with suppress(OSError):
                self.flush()


def _ignore_constants(dispatcher: Any) -> None:
    """Compile a function once for all its callers. numba would do so again for each constant argument."""
    template_for = dispatcher.get_call_template

    def get_call_template(arguments: Any, named: Any) -> Any:
        return template_for(tuple(map(numba.types.unliteral, arguments)), named)

    dispatcher.get_call_template = get_call_template


def compiled(**options: Any) -> Callable[[Any], Any]:
    """As `numba.njit(cache=True)`, which would fail at import where no folder is writable."""

    def decorate(function: Any) -> Any:
        dispatcher = numba.njit(**options)(function)
        _ignore_constants(dispatcher)
        try:
            dispatcher._cache = _Cache(function)
        except RuntimeError:
            warn(
                "No folder can keep the compiled model, so it is compiled again on each run. "
                "Set NUMBA_CACHE_DIR to a writable folder."
            )
        return dispatcher

    return decorate


#: In compiled code: the number of the lowest bit that is set.
trailing_zeros: Any = numbers.trailing_zeros
# The models' functions are a `kernel`, or are compiled `inline` into their callers. They allocate nothing,
# and counting references to their arrays would double the time of a shot.
_OPTIONS: dict[str, Any] = {"_nrt": False}
kernel = compiled(nogil=True, **_OPTIONS)
inline = compiled(inline="always", **_OPTIONS)
