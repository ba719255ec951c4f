"""Turning Ctrl-C and `kill` into an exception, so that half-written files are removed on the way out."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ..base.signals import handling_stop_signals


class _Stop(KeyboardInterrupt):
    """A stop signal, as an exception that cannot be lost.

    Python drops what is raised in a destructor, and Amaranth's objects run thousands of them. So one of these
    that is dropped while the command still runs sends its signal again.
    """

    def __init__(self, number: int, running: threading.Event) -> None:
        self._number = number
        self._running = running

    def __del__(self) -> None:
        if self._running.is_set():
            threading.Timer(0.02, self._repeat).start()

    def _repeat(self) -> None:
        if self._running.is_set():
            _thread.interrupt_main(signal.Signals(self._number))


@contextmanager
def stopping_on_signals(received: list[int]) -> Iterator[None]:
    """Raise on each stop signal. It is also added to `received`, since a library may wrap our exception."""
    running = threading.Event()
    report = sys.unraisablehook

    def stop(number: int, _frame: Any) -> None:
        received.append(number)
        raise _Stop(number, running)

    with handling_stop_signals(stop), ExitStack() as restore:
        sys.unraisablehook = lambda lost: None if received else report(lost)
        restore.callback(setattr, sys, "unraisablehook", report)
        running.set()
        restore.callback(running.clear)
        yield
