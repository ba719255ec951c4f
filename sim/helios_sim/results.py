"""What every engine returns. An *engine* runs a design: the model, Verilator or Amaranth's simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Bits, Packed


class Trace(NamedTuple):
    """The inside of the core when each decode ended, with a packed row of one bit for each edge.

    `hint_source` is the correction whose hints the last pass used. Corrections here leave out assumed edges.
    """

    grown: Packed
    correction: Packed
    hint_source: Packed


class BatchTrace(NamedTuple):
    """The `Trace` of an incremental core, which has one more column.

    With suspension, the clusters depend on the trees that the solver has made. So `subtrees` has the bytes of
    a sorted array of `SUBTREE` for each batch: the edges from which an odd subtree hangs, as each step began.
    """

    grown: Packed
    correction: Packed
    hint_source: Packed
    subtrees: NDArray[np.object_]


class TwoPassTrace(NamedTuple):
    """The `BatchTrace` of the second of two passes that stream, and then that of the first.

    `hint_source` is the first's correction. Like the last two columns, it is over the first's own window.
    """

    grown: Packed
    correction: Packed
    hint_source: Packed
    subtrees: NDArray[np.object_]
    first_grown: Packed
    first_subtrees: NDArray[np.object_]

    @classmethod
    def of(cls, second: BatchTrace, first: BatchTrace) -> "TwoPassTrace":
        return cls(*second._replace(hint_source=first.correction), first.grown, first.subtrees)

    @property
    def first(self) -> BatchTrace:
        return BatchTrace(self.first_grown, self.hint_source, self.hint_source[:, :0], self.first_subtrees)


#: A `step` counts from 0 in the catch-up, and from `RELEASED` after the release. An `edge` is numbered as in
#: a correction. The subtree hangs from the end with the lower number if the child `is_higher`.
SUBTREE = np.dtype([("step", np.int32), ("edge", np.int32), ("is_higher", np.int32)])
RELEASED = 2**30
AnyTrace = TypeVar("AnyTrace", Trace, BatchTrace, TwoPassTrace)


def rows_of(trace: AnyTrace, which: Any) -> AnyTrace:
    """Some rows of a trace, chosen as numpy chooses rows."""
    return type(trace)(*(rows[which] for rows in trace))


def joined(traces: Sequence[AnyTrace]) -> AnyTrace:
    return type(traces[0])(*map(np.concatenate, zip(*traces, strict=True)))


@dataclass(frozen=True, kw_only=True)
class Results:
    """One row for each shot. docs/python.md says what each field holds.

    `observables`, `outcomes`, `estimates` and `correction` are bit-packed, with the lowest bit first.
    """

    observables: Packed
    unexplained: NDArray[np.bool_]
    cycles: NDArray[np.int64]
    correction: Packed | None = None
    confidence: NDArray[np.int64] | None = None
    outcomes: Packed | None = None
    estimates: Packed | None = None
    overflow: NDArray[np.bool_] | None = None
    trace: Trace | None = None


class Windows(NamedTuple):
    """The results of a streaming decoder, a row for each, and the clock `edges` at which they were taken.

    `fields` are those of the result port, bit-packed. A correction and a trace are over the window's edges.
    """

    edges: NDArray[np.int64]
    fields: dict[str, Packed]
    #: An `AnyTrace`, or None.
    trace: Any

    def flag(self, name: str) -> NDArray[np.bool_]:
        """A field of one bit, as a boolean for each result."""
        return self.fields[name][:, 0] != 0

    def rows(self, which: Any) -> "Windows":
        """Some of the results, chosen as numpy chooses rows."""
        return Windows(
            self.edges[which],
            {name: rows[which] for name, rows in self.fields.items()},
            self.trace and rows_of(self.trace, which),
        )

    def then(self, later: "Windows") -> "Windows":
        """These results, followed by `later` ones."""
        return Windows(
            np.concatenate([self.edges, later.edges]),
            {name: np.concatenate([rows, later.fields[name]]) for name, rows in self.fields.items()},
            self.trace and later.trace and joined([self.trace, later.trace]),
        )


class StreamLog(NamedTuple):
    """What became of some rounds of a stream.

    For each round, `departed` has the clock edge at which it left the source, and `taken` says that it was
    not lost.
    """

    departed: NDArray[np.int64]
    taken: NDArray[np.bool_]
    results: Windows
    max_backlog: int


class Engine(Protocol):
    """An engine of a block design has `decode`, and that of a streaming design has `stream`.

    That of a streaming design with run-time weights also has `write_weights`.
    """

    def decode(self, rows: Packed, erasures: Packed | None = None, *, trace: bool = False) -> Results:
        """Decode each block on an idle decoder. `rows` are packed shots, as `BeatCodec` has them."""

    def stream(self, beats: Bits, period: int | None, *, trace: bool = False, linger: int = 0) -> StreamLog:
        """Go on with a stream of payloads.

        With a `period`, one comes every so many cycles from a source that cannot wait. With None, they come
        as fast as they are taken. After an experiment's last round, the source waits for its final result.

        Time then runs on for `linger` more cycles, which must be fewer than the period. That delays no later
        beat: it only brings forward results that the next call would have returned.
        """

    def write_weights(self, words: Sequence[int]) -> Windows:
        """Send payloads of `config`, none of which the hardware would reject, while the source pauses.

        The decoder first finishes all that it can with the rounds that it has, and those results are
        returned. The next beat finds it idle, with the writes applied. The length of the pause depends on
        the engine, so engines agree on later clock edges only up to a constant.
        """
