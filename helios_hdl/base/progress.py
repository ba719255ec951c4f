"""Progress on standard error. Bars are shown only to a person at a terminal."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Set while a command runs. A program that calls Helios from Python gets no notes.
notes_wanted = threading.Event()


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a progress bar for the block. Yields a function that advances it by a count."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = [*Progress.get_default_columns(), TimeElapsedColumn()]
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda count: bar.advance(task, count)


def note_after(seconds: float, text: str) -> threading.Timer:
    """Say what is going on, unless the timer is cancelled first. This line reaches a log too."""

    def say() -> None:
        if notes_wanted.is_set():
            print(f"helios: {text}", file=sys.stderr, flush=True)

    timer = threading.Timer(seconds, say)
    timer.daemon = True
    timer.start()
    return timer


@contextmanager
def noting_if_slow(text: str) -> Iterator[None]:
    """Say what the block is doing, once it has taken five seconds."""
    timer = note_after(5.0, text)
    try:
        yield
    finally:
        timer.cancel()
