"""Which detector travels on which bit of which beat, for a shot of any length.

A manifest *lists* the beats of one experiment. A streamed experiment can be longer or shorter, by repeating
some of those beats more or less often. This module reads only a manifest's keys, so it serves a host that has
no circuit too.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base import limits
from ...base.bits import Numbers
from ...base.errors import HeliosError, require_integer
from ...graph.graph import Graph
from ...mapping.fold.repeats import Repeat
from .timeline import Stretch, Timeline


def as_table(rows: list[list[int | None]]) -> Numbers:
    """A manifest's rows as an array, with -1 for null."""
    return np.array([[-1 if entry is None else entry for entry in row] for row in rows], np.int64)


def as_rows(rows: Sequence[Sequence[int]], width: int = 0) -> list[list[int | None]]:
    """Rows for a manifest: -1 becomes null, and short rows are padded with null to `width` or the longest."""
    width = max(width, *map(len, rows))
    return [[*(None if entry < 0 else entry for entry in row), *[None] * (width - len(row))] for row in rows]


def matches(keys: Numbers, wanted: Numbers) -> tuple[Numbers, Numbers]:
    """Each pair of an index into `wanted` and one into the sorted `keys` that have the same value."""
    starts, stops = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right")
    which = np.repeat(np.arange(len(wanted)), stops - starts)
    return which, np.arange(len(which)) - np.searchsorted(which, which) + starts[which]


def _moved(rows: Numbers, by: Numbers) -> Numbers:
    """Add a number to the entries of each row, and leave -1 as it is."""
    return np.where(rows >= 0, rows + by[:, None], -1)


def repeat_keys(listed: int, repeats: Sequence[Repeat]) -> dict[str, Any]:
    """The keys of `streaming` that say which of so many `listed` rounds repeat."""
    first, rounds = (repeats[0].first, repeats[0].period * repeats[0].listed) if repeats else (0, listed)
    return {
        "head_rounds": first,
        "tail_rounds": listed - first - rounds,
        "repeats": [repeat._asdict() for repeat in repeats],
    }


class Listing:
    """The beats of a shot for the dedicated array. The shot has `length` beats and `width` detectors.

    `ports` are a manifest's keys. At another length than the listed one, a middle round is repeated, and
    detectors are numbered round by round, as a Stim loop numbers them.
    """

    def __init__(self, ports: dict[str, Any], length: int | None) -> None:
        self._ports = ports
        listed = len(ports["beats"])
        self.length: int = listed if length is None else length
        self.width: int = ports["detectors"]
        require_integer("The number of rounds", self.length, 1, limits.STREAM_ROUNDS)
        if self.length != listed:
            if not ports["streaming"]:
                raise HeliosError(f"This decoder takes blocks of {listed} rounds. Leave out --rounds.")
            head, tail = ports["streaming"]["head_rounds"], ports["streaming"]["tail_rounds"]
            if self.length < head + tail:
                raise HeliosError(
                    f"This experiment has at least {head + tail} rounds, not {self.length}. Raise --rounds."
                )
            self.width += (self.length - listed) * sum(d is not None for d in ports["beats"][head])

    @cached_property
    def detectors(self) -> Numbers:
        """The detector on each bit of each beat, or -1."""
        listed = as_table(self._ports["beats"])
        if self.length == len(listed):
            return listed
        head, tail = self._ports["streaming"]["head_rounds"], self._ports["streaming"]["tail_rounds"]
        like = np.full(self.length, head)
        like[:head], like[self.length - tail :] = range(head), range(len(listed) - tail, len(listed))

        present = listed >= 0
        rank_in_round = np.array([np.searchsorted(np.sort(row[row >= 0]), row) for row in listed])
        sizes = present.sum(axis=1)[like]
        first_of_round = np.cumsum(sizes) - sizes
        return np.where(present[like], first_of_round[:, None] + rank_in_round[like], -1)

    @cached_property
    def erasures(self) -> Numbers:
        """The edge on each bit of each beat's `erasures`, or -1."""
        return as_table(self._ports["erasure_beats"])

    @cached_property
    def heralds(self) -> Numbers:
        """Rows of a herald and an edge that it erases, in order."""
        pairs = [(herald["detector"], edge) for herald in self._ports["heralds"] for edge in herald["edges"]]
        return np.array(sorted(pairs), np.int64).reshape(-1, 2)

    @cached_property
    def measurements(self) -> Numbers:
        """The record on each bit of each beat's `measurements`, or -1."""
        return as_table(self._ports["measurement_beats"])

    @property
    def records(self) -> int:
        """How many measurements a shot has."""
        return self._ports["measurements"]

    def length_near(self, wanted: int) -> int:
        """A length that the experiment can have, which is `wanted` or not much more."""
        return wanted

    def written_out(self) -> dict[str, Any]:
        """The keys that differ where a manifest lists this very length."""
        return {"detectors": self.width, "beats": as_rows(self.detectors.tolist())}


class FoldedListing(Listing):
    """The same for the folded core, whose `repeats` say which stretches of the listed beats repeat."""

    def __init__(self, ports: dict[str, Any], length: int | None) -> None:
        self._ports = ports
        self._listed = Listing(ports, None)
        repeats = [Repeat(*map(repeat.get, Repeat._fields)) for repeat in ports["streaming"]["repeats"]]
        self._timeline = Timeline(len(ports["beats"]), repeats, length)
        self.length = self._timeline.length
        self.width = ports["detectors"] + self._timeline.added_detectors

    @classmethod
    def with_width(cls, ports: dict[str, Any], graph: Graph) -> "FoldedListing":
        """The listing as long as a graph of the same experiment, whose loops may have other counts."""
        repeats = [dict(repeat) for repeat in ports["streaming"]["repeats"]]
        for repeat, loop in zip(sorted(repeats, key=lambda r: r["first"]), graph.loops, strict=False):
            repeat["times"] = max(0, repeat["times"] - loop.omitted * loop.detectors // repeat["detectors"])
        width = ports["detectors"] + sum((r["times"] - r["listed"]) * r["detectors"] for r in repeats)
        for repeat in repeats[:1]:
            repeat["times"] = max(0, repeat["times"] + (graph.num_detectors - width) // repeat["detectors"])
        return cls(ports | {"streaming": ports["streaming"] | {"repeats": repeats}}, None)

    @cached_property
    def _whole(self) -> Stretch:
        return self._timeline.stretch()

    def stretch(self, start: int, stop: int) -> Stretch:
        """Some of the rounds. The methods that take a stretch give their part of the whole shot's tables."""
        return self._timeline.stretch(start, stop)

    def detectors_in(self, stretch: Stretch) -> Numbers:
        return _moved(self._listed.detectors[stretch.like], stretch.detectors)

    def erasures_in(self, stretch: Stretch) -> Numbers:
        return _moved(self._listed.erasures[stretch.like], stretch.edges)

    def heralds_in(self, stretch: Stretch) -> Numbers:
        listed, flags = self._listed.heralds, self._listed.erasures
        round_of = np.zeros(flags.max(initial=-1) + 1, np.int64)
        round_of[flags[flags >= 0]] = np.nonzero(flags >= 0)[0]
        listed = listed[np.argsort(round_of[listed[:, 1]])]
        rounds, pairs = matches(round_of[listed[:, 1]], stretch.like)
        found = listed[pairs] + np.column_stack([stretch.detectors, stretch.edges])[rounds]
        return found[np.lexsort(found.T[::-1])]

    def measured_in(self, stretch: Stretch) -> NDArray[np.bool_]:
        """Which bits of `measurements` carry a record. The records come in their order."""
        return (self._listed.measurements >= 0)[stretch.like]

    @cached_property
    def detectors(self) -> Numbers:
        return self.detectors_in(self._whole)

    @cached_property
    def erasures(self) -> Numbers:
        return self.erasures_in(self._whole)

    @cached_property
    def heralds(self) -> Numbers:
        return self.heralds_in(self._whole)

    @cached_property
    def measurements(self) -> Numbers:
        present = self.measured_in(self._whole)
        return np.where(present, np.cumsum(present).reshape(present.shape) - 1, -1)

    @property
    def records(self) -> int:
        return self._timeline.total((self._listed.measurements >= 0).sum(axis=1).tolist())

    def length_near(self, wanted: int) -> int:
        periods = (
            min(r.times, (self.length - wanted) // r.period) * r.period for r in self._timeline.repeats
        )
        return self.length - next(periods, 0)

    def kinds(self, start: int = 0, stop: int | None = None) -> Numbers:
        """The kind of each round from `start` to `stop`."""
        return np.array(self._ports["kinds"])[self._timeline.stretch(start, stop).like]

    def written_out(self) -> dict[str, Any]:
        repeats = self._timeline.repeats
        placed = [
            repeat._replace(
                first=repeat.first + sum((r.times - r.listed) * r.period for r in repeats if r < repeat),
                listed=repeat.times,
            )
            for repeat in repeats
            if repeat.times
        ]
        found = super().written_out() | {"kinds": self.kinds().tolist()}
        found["streaming"] = self._ports["streaming"] | repeat_keys(self.length, placed)
        if self._ports.get("measurement_beats"):
            found |= {"measurements": self.records, "measurement_beats": as_rows(self.measurements.tolist())}
        if self._ports["erasure_beats"] is not None:
            erased: dict[int, list[int]] = {
                herald: [] for herald in np.setdiff1d(np.arange(self.width), self.detectors).tolist()
            }
            for herald, edge in self.heralds.tolist():
                erased[herald].append(edge)
            found["erasure_beats"] = as_rows(self.erasures.tolist())
            found["heralds"] = [{"detector": herald, "edges": edges} for herald, edges in erased.items()]
        return found


def listing_of(ports: dict[str, Any], length: int | None = None) -> Listing:
    """The listing of a manifest's decoder, for shots of `length` beats or of the listed length."""
    return (FoldedListing if ports.get("kinds") else Listing)(ports, length)
