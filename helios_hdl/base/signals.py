"""The signals that stop a command, and short stretches of work that they must not cut in two."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def handling_stop_signals(handler: Any) -> Iterator[None]:
    """Let `handler` take the stop signals. Python allows that only in the main thread."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                # Under nohup, or in the background, some are meant to be ignored.
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    restore.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextmanager
def stop_signals_deferred() -> Iterator[None]:
    """A stop signal that arrives inside the block takes effect when the block ends."""
    received: list[int] = []
    try:
        with handling_stop_signals(lambda number, _frame: received.append(number)):
            yield
    finally:
        for number in received[:1]:
            signal.raise_signal(number)
