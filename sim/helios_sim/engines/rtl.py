"""The engine of either RTL simulator."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from helios_hdl.base.bits import Bits, Packed, pack
from helios_hdl.design.plans.plan import Plan
from helios_hdl.shots.codec import BeatCodec, confidence_of, result_fields

from ..beats import field_of
from ..results import Results, StreamLog, Windows, joined, rows_of
from .bench import Bench, Observed, Stimulus


class RtlEngine:
    """An `Engine` that sends its shots through a `Bench`, and splits the results into their fields."""

    def __init__(self, plan: Plan, bench: Bench) -> None:
        self._plan = plan
        self._bench = bench
        #: The traces of decodes whose results are still to come.
        self._ahead: list[Any] = []

    @cached_property
    def _codec(self) -> BeatCodec:
        """Only blocks need one. A stream is beats already, whatever their fields."""
        return BeatCodec.of(self._plan)

    def decode(self, rows: Packed, erasures: Packed | None = None, *, trace: bool = False) -> Results:
        beats = self._codec.beats(rows, erasures)
        ends = np.tile(np.arange(beats.shape[1]) == beats.shape[1] - 1, len(beats))
        payloads = pack(beats.reshape(len(ends), beats.shape[2]))
        seen = self._bench.run(
            Stimulus(beats=payloads, delays=np.ones(len(ends), np.int64), ends=ends, waits=ends)
        )
        fields = self._codec.results(seen.payloads)
        return Results(
            observables=fields["observables"],
            unexplained=fields["unexplained"][:, 0].astype(np.bool_),
            cycles=seen.edges - seen.departed[ends],
            correction=fields.get("correction"),
            confidence=confidence_of(fields),
            outcomes=fields.get("outcomes"),
            trace=seen.trace if trace else None,
        )

    def stream(self, beats: Bits, period: int | None, *, trace: bool = False, linger: int = 0) -> StreamLog:
        last = field_of(self._plan.ports.syndrome, beats, "last")[:, 0]
        stimulus = Stimulus(
            beats=pack(beats),
            delays=np.full(len(last), period or 1, np.int64),
            ends=last,
            waits=last,
            cannot_wait=period is not None,
            linger=linger,
        )
        seen = self._bench.run(stimulus)
        return StreamLog(seen.departed, seen.taken, self._windows(seen, trace=trace), seen.max_backlog)

    def write_weights(self, words: Sequence[int]) -> Windows:
        return self._windows(self._bench.write(words), trace=False)

    def _windows(self, seen: Observed, *, trace: bool) -> Windows:
        count = len(seen.edges)
        known = joined([*self._ahead, seen.trace])
        self._ahead = [rows_of(known, slice(count, None))]
        found = rows_of(known, slice(count)) if trace else None
        return Windows(seen.edges, result_fields(self._plan.ports.description, seen.payloads), found)
