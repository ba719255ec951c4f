"""An engine that an object holds between calls, and that several threads may therefore reach."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from helios_hdl.design.design import Design

from ..results import Engine
from . import open_engine


class SharedEngine:
    """Lends one engine to one caller at a time. The arguments are those of `open_engine`.

    A call that fails can leave an engine in the middle of a shot. So that engine is closed, and the next
    caller gets a new one, as does a caller after `close`. Only the first engine writes waveforms.
    """

    def __init__(
        self, design: Design, name: str, vcd: str | os.PathLike[str] | None, writes: list[int]
    ) -> None:
        self._open = partial(open_engine, design, name, writes=writes)
        self._lock = threading.RLock()
        self._cleanup = ExitStack()
        self._engine: Engine | None = self._cleanup.enter_context(self._open(vcd))

    @contextmanager
    def borrowed(self) -> Iterator[Engine]:
        with self._lock:
            if self._engine is None:
                self._engine = self._cleanup.enter_context(self._open())
            try:
                yield self._engine
            except BaseException as error:
                self.close(type(error), error, error.__traceback__)
                raise

    def close(self, *failure: Any) -> None:
        """`failure` is as for `__exit__`, and decides whether the waveforms are kept."""
        with self._lock:
            self._engine = None
            self._cleanup.__exit__(*failure)
