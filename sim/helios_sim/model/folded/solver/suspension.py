"""The model of suspension, and the log of odd subtrees from which a reference finds the inner defects.

A solver logs only if its `log` has room. The first entry of that counts: its `batch` the batches so far, and
its `edge` the other entries, even those that found no room.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from helios_hdl.design.plans.solver import SUSPENSION
from helios_hdl.graph.faults import BOUNDARY

from ....compiling import inline, kernel
from ....results import SUBTREE
from .tables import LOGGED, SolverState

Found = TypeVar("Found")
#: The first guess of the entries that a log needs for each site of each beat.
_ROOM = 4


@inline
def _log(state: SolverState, step: int, edge: int, is_higher: bool) -> None:
    counts = state.log[0]
    counts.edge += 1
    if counts.edge < len(state.log):
        entry = state.log[counts.edge]
        entry.batch, entry.step, entry.edge, entry.is_higher = counts.batch, step, edge, is_higher


@kernel
def suspend(state: SolverState, steps: int) -> None:
    """Find the inner defects, before a sweep of so many growth `steps`."""
    span = state.span[0]
    span.rests = span.step % SUSPENSION != SUSPENSION - 1
    for round in range(span.newest + 1):
        for site in state.members[round, : state.rounds[round].members]:
            state.vertices[round, site].inner = False
    for round in range(span.newest + 1):
        for site in state.members[round, : state.rounds[round].members]:
            vertex = state.vertices[round, site]
            if vertex.subtree_odd and vertex.parent >= 0:
                port = state.ports[state.sites[site].first_port + vertex.parent]
                if port.other != BOUNDARY:
                    parent = state.vertices[round + port.dt, port.other]
                    parent.inner = parent.defect
                is_higher = port.dt < 0 or (port.dt == 0 and BOUNDARY != port.other < site)
                edge = (round + min(port.dt, 0)) * len(state.slots) + port.slot
                for step in range(span.step, span.step + steps * (len(state.log) > 0)):
                    _log(state, step, edge, is_higher)
    span.step += steps


def _arrays_in(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        yield value
    for each in value if isinstance(value, tuple) else ():
        yield from _arrays_in(each)


def _by_batch(log: Any) -> Any:
    entries = log[1 : 1 + log[0]["edge"]]
    entries = entries[np.lexsort([entries[name] for name in ("edge", "step", "batch")])]
    subtrees = entries[list(SUBTREE.names or ())].astype(SUBTREE)
    stops = np.searchsorted(entries["batch"], np.arange(1 + log[0]["batch"])).tolist()
    return np.array([subtrees[start:stop].tobytes() for start, stop in pairwise(stops)], object)


def with_logs(
    run: Callable[[list[SolverState]], Found], states: Sequence[SolverState], beats: int, changed: Any
) -> tuple[Found, list[Any]]:
    """What `run` gives on these states once they have logs, and each one's column `subtrees` of a trace.

    Compiled code cannot enlarge a log. So if one is too small, every array in the nested tuples `changed` is
    put back, and the run is repeated.
    """
    saved = [(array, array.copy()) for array in _arrays_in(changed)]
    sizes = [1 + _ROOM * beats * len(state.sites) for state in states]
    while True:
        logs = [np.zeros(size, LOGGED) for size in sizes]
        found = run([state._replace(log=log) for state, log in zip(states, logs, strict=True)])
        sizes = [1 + int(log[0]["edge"]) for log in logs]
        if all(size <= len(log) for size, log in zip(sizes, logs, strict=True)):
            return found, list(map(_by_batch, logs))
        for array, before in saved:
            array[...] = before
