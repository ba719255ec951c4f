"""Where a sweep's chunks run: on this machine's cores, or on a Dask cluster. Results come in any order."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from copy import copy
from typing import Any

from helios_hdl.base.errors import HeliosError, first_line, warn
from helios_hdl.base.extras import optional_module
from helios_hdl.base.progress import notes_wanted
from helios_hdl.base.signals import stop_signals_deferred

from .points import Texts
from .store import Chunk, Settings
from .worker import run_chunk

#: Each chunk, with the texts of its circuit if it has one.
Jobs = dict[Chunk, Texts]


def _follow_parent(wants_notes: bool) -> None:
    """Set up a worker: it leaves Ctrl-C to its parent, and dies with it. Only the first gives notes."""
    if wants_notes and multiprocessing.current_process().name.endswith("-1"):
        notes_wanted.set()
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


@contextmanager
def _children_start_deaf() -> Iterator[None]:
    """A worker takes a second to import its libraries, and Ctrl-C in that time would print its traceback.

    So it starts with the signal blocked, which it inherits from the thread that starts it.
    """
    with stop_signals_deferred():
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def here(jobs: Jobs, settings: Settings, workers: int | None) -> Any:
    """Yield each chunk with its totals, from so many worker processes on this machine."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = min(workers or cores, len(jobs))
    if count == 1:
        yield from (run_chunk(chunk, settings, texts) for chunk, texts in jobs.items())
        return
    pool = ProcessPoolExecutor(
        count,
        multiprocessing.get_context("spawn"),
        initializer=_follow_parent,
        initargs=(notes_wanted.is_set(),),
    )
    try:
        with _children_start_deaf():
            futures = [pool.submit(run_chunk, chunk, settings, jobs[chunk]) for chunk in jobs]
        for future in as_completed(futures):
            yield future.result()
    except BrokenExecutor:
        raise HeliosError(
            "A worker died, perhaps for lack of memory. Run again with fewer --workers to resume."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def on_cluster(jobs: Jobs, settings: Settings, scheduler: str) -> Any:
    """Yield each chunk with its totals, from the workers of a Dask scheduler."""
    distributed = optional_module("distributed")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise HeliosError(
            f"No Dask scheduler answers at {scheduler}. Check the address, or leave out --scheduler."
        ) from None
    with client:
        for who, ask in (("scheduler", client.run_on_scheduler), ("workers", client.run)):
            try:
                ask(exec, "import helios_sim" + ", pymatching" * (settings.matching and who == "workers"), {})
            except ImportError as error:
                raise HeliosError(
                    f"The Dask {who} at {scheduler} cannot import {error.name or 'Helios'}. Install this "
                    'release there, with pip install ".[sweep]", or leave out --scheduler.'
                ) from None
        if not client.nthreads():
            warn(f"The Dask scheduler at {scheduler} has no workers yet. The sweep waits for one.")
        try:
            # Each circuit travels to the cluster once.
            sent = {texts: client.submit(copy, texts) for texts in set(jobs.values())}
            futures = [
                client.submit(run_chunk, chunk, settings, sent[jobs[chunk]], pure=False) for chunk in jobs
            ]
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except Exception as error:
            # Whatever a remote process raised comes here as itself.
            raise HeliosError(
                f"The Dask cluster failed with {type(error).__name__}: {first_line(error)}. Check that it "
                "runs this release of Helios, and run again to resume."
            ) from None
