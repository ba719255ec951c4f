"""Telling a person who waits that the file of `--circuit` or `--dem` is being loaded."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..base.progress import noting_if_slow, progress


@contextmanager
def loading(name: object, *, could_fold: bool = False) -> Iterator[None]:
    """Show progress, and say what is going on if the block takes long."""
    note = f"loading {name}. A large graph can take minutes."
    if could_fold:
        note += " With --folded, rounds that repeat are read only a few times."
    with progress("Loading"), noting_if_slow(note):
        yield
