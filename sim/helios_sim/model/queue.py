"""The source, the FIFO and the overflow flag of a streaming decoder.

What happens to a round depends only on earlier rounds, so each is followed to its end as it arrives.
"""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.base.bits import Bits

from ..compiling import inline
from ..results import StreamLog, Windows

# The slots of `Queue.counts`. `SOURCE` is the clock edge of the source's last event.
SOURCE, WRITTEN, GONE, MOST_BACKLOG = range(4)
_NEVER = np.iinfo(np.int64).max


class Queue(NamedTuple):
    """`pops` has the edges at which the latest rounds leave the FIFO. `delays` are as in a `Stimulus`."""

    counts: Any
    pops: Any
    delays: Any
    can_wait: bool
    departed: Any
    taken: Any


@inline
def offer(queue: Queue, beat: int, last: bool, free: int) -> int:
    """Returns when the core, which is `free` from some edge on, takes the round, or 0 if it is lost."""
    counts = queue.counts
    depth = len(queue.pops)
    offered = counts[SOURCE] + queue.delays[beat]
    written = max(offered, queue.pops[counts[WRITTEN] % depth] + 1)
    queue.taken[beat] = queue.can_wait or written == offered
    queue.departed[beat] = counts[SOURCE] = written if queue.taken[beat] else offered
    if not (queue.taken[beat] or last):
        return 0
    while counts[GONE] < counts[WRITTEN] and queue.pops[counts[GONE] % depth] <= written:
        counts[GONE] += 1
    popped = max(written + 1, free)
    queue.pops[counts[WRITTEN] % depth] = popped
    counts[WRITTEN] += 1
    counts[MOST_BACKLOG] = max(counts[MOST_BACKLOG], counts[WRITTEN] - counts[GONE])
    return popped


class Intake:
    """Keeps a `Queue` between calls, and each result until its edge, since a loss before then flags it."""

    def __init__(self, depth: int) -> None:
        self._counts = np.array([1, 0, 0, 0])
        self._pops = np.zeros(depth, np.int64)
        self._waiting: Windows | None = None
        self._first_loss = _NEVER

    def open(self, beats: int, period: int | None, delays: Any = None) -> Queue:
        delays = np.full(beats, period or 1) if delays is None else delays
        self._counts[MOST_BACKLOG] = 0
        return Queue(
            self._counts,
            self._pops,
            delays,
            period is None,
            np.zeros(beats, np.int64),
            np.zeros(beats, np.bool_),
        )

    def close(self, queue: Queue, last: Bits, found: Windows) -> StreamLog:
        found = self._waiting.then(found) if self._waiting else found
        first_loss = np.full(last.sum() + 1, _NEVER)
        first_loss[0] = self._first_loss
        np.minimum.at(first_loss, (np.cumsum(last) - last)[~queue.taken], queue.departed[~queue.taken])
        finals = found.flag("last")
        found.fields["overflow"][:, 0] = first_loss[np.cumsum(finals) - finals] < found.edges - 1
        past = int(np.searchsorted(found.edges, self._counts[SOURCE], side="right"))
        self._first_loss = first_loss[-1]
        self._waiting = found.rows(slice(past, None)) if past < len(finals) else None
        return StreamLog(
            queue.departed, queue.taken, found.rows(slice(past)), int(self._counts[MOST_BACKLOG])
        )
