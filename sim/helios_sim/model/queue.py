"""The model of a streaming decoder's source, its FIFO and its overflow flag.

What happens to a round depends only on earlier rounds, so each is followed to its end as it arrives.
"""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.base.bits import Bits

from ..compiling import inline
from ..results import StreamLog, Windows

# The entries of `Queue.counts`. `SOURCE` is the clock edge of the source's last event.
SOURCE, WRITTEN, GONE, MOST_BACKLOG = range(4)
_NEVER = np.iinfo(np.int64).max


class Queue(NamedTuple):
    """The FIFO during one call of `stream`.

    `pops` has the clock edges at which the latest rounds leave it. `delays` are as in a `Stimulus`, and the
    last two fields as in a `StreamLog`.
    """

    counts: Any
    pops: Any
    delays: Any
    can_wait: bool
    departed: Any
    taken: Any


@inline
def offer(queue: Queue, beat: int, last: bool, free: int) -> int:
    """Offer one round. Returns the edge at which the core, `free` from some edge on, takes it, or 0 if
    lost.
    """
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


class Source:
    """Keeps the source and the FIFO from one call of `stream` to the next."""

    def __init__(self, depth: int) -> None:
        self._counts = np.array([1, 0, 0, 0])
        self._pops = np.zeros(depth, np.int64)

    @property
    def now(self) -> int:
        """The clock edge of the source's last event."""
        return int(self._counts[SOURCE])

    @property
    def most_backlog(self) -> int:
        """Since the latest `open`."""
        return int(self._counts[MOST_BACKLOG])

    def open(self, beats: int, period: int | None, delays: Any = None) -> Queue:
        """The FIFO for the next so many beats."""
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

    def pause(self, until: int) -> None:
        """Let the source send nothing up to this clock edge. Its next delay counts from there."""
        self._counts[SOURCE] = max(self._counts[SOURCE], until)


class Intake(Source):
    """Also holds back each result until the source has reached its clock edge.

    A round that is lost before then sets that result's overflow flag.
    """

    def __init__(self, depth: int) -> None:
        super().__init__(depth)
        self._waiting: Windows | None = None
        self._first_loss = _NEVER

    def close(self, queue: Queue, last: Bits, found: Windows, linger: int) -> StreamLog:
        """The log of those beats, with the results that the core `found` and their overflow flags.

        `linger` is as for `Engine.stream`.
        """
        found = self._waiting.then(found) if self._waiting else found
        first_loss = np.full(last.sum() + 1, _NEVER)
        first_loss[0] = self._first_loss
        if not queue.taken.all():
            np.minimum.at(first_loss, (last.cumsum() - last)[~queue.taken], queue.departed[~queue.taken])
        finals = found.flag("last")
        found.fields["overflow"][:, 0] = first_loss[finals.cumsum() - finals] < found.edges - 1
        past = int(found.edges.searchsorted(self.now + linger, side="right"))
        self._first_loss = first_loss[-1]
        self._waiting = None
        if past < len(finals):
            found, self._waiting = found.rows(slice(past)), found.rows(slice(past, None))
        return StreamLog(queue.departed, queue.taken, found, self.most_backlog)
