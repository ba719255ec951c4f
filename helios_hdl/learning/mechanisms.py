"""A model's errors, grouped by the detectors that they flip, and the same model with other rates."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np
import stim

from ..base.bits import Numbers
from ..graph.faults import BOUNDARY, Fault
from ..graph.stim.models import faults_of
from .parities import SetTable, keys_of, scrambled
from .rates import Floats, chance_of, rate_of
from .sites import Sites

#: An error's line up to its probability, and that probability. A tag may hold any character but "]".
_ERROR = re.compile(r"(?m)^( *error(?:\[[^]]*\])?)\(([^)]*)\)")


class Symptoms(NamedTuple):
    """The sets of one size that some error flips. Shots cannot tell apart two errors with one symptom."""

    table: SetTable
    #: For each set: the total rate of its errors in the circuit, and the pool that it is fitted with.
    rates: Floats
    pools: Numbers
    #: For each error, with the loops unrolled: its set, and its number among the errors as they are written.
    members: Numbers
    lines: Numbers


def _flipped_by(fault: Fault) -> list[int]:
    detectors: set[int] = set()
    for ends in chain((part[:2] for part in fault.parts), (ends for ends, _ in fault.hyperedges)):
        detectors ^= set(ends)
    return sorted(detectors - {BOUNDARY})


def _lines_of(model: stim.DetectorErrorModel, first: int = 0) -> tuple[list[int], int]:
    """The line that each unrolled error is written on, and the next line. Only errors count as lines."""
    lines: list[int] = []
    for item in model:
        if isinstance(item, stim.DemRepeatBlock):
            body, first = _lines_of(item.body_copy(), first)
            lines += body * item.repeat_count
        elif item.type == "error":
            lines.append(first)
            first += 1
    return lines, first


def _translates(sets: Numbers, rates: Floats, sites: Sites) -> Numbers:
    """A number for each set, which it shares with those of the same sites and rate in other rounds."""
    rounds = sites.rounds[sets]
    shapes = keys_of((rounds - rounds.min(axis=1, keepdims=True)) * len(sites.first) + sites.of[sets])
    # Stim adds up the errors of different rounds in different orders, so the last digits are dropped.
    keys = scrambled(shapes) + scrambled(rates.astype(np.float32).view(np.uint32))
    return np.unique(keys, return_inverse=True)[1]


def _joined_by_loops(pools: Numbers, members: Numbers, lines: Numbers) -> Numbers:
    """Merge the pools that share a line, since a line in a loop has one probability for all iterations."""
    while True:
        least_of_line = np.full(lines.max() + 1, len(pools))
        np.minimum.at(least_of_line, lines, pools[members])
        merged = np.arange(len(pools))
        np.minimum.at(merged, pools[members], least_of_line[lines])
        if (merged[pools] == pools).all():
            return np.unique(pools, return_inverse=True)[1]
        pools = merged[pools]


class Mechanisms:
    """The errors of a model.

    `symptoms` has them by the number of detectors that they flip. `firing` is the chance that each detector
    fires.
    """

    def __init__(self, model: stim.DetectorErrorModel, sites: Sites) -> None:
        self._text = str(model)
        self._chances = np.array([float(found[2]) for found in _ERROR.finditer(self._text)])
        flipped: dict[int, list[int]] = defaultdict(list)
        written = defaultdict(list)
        for fault, line in zip(faults_of(model, frozenset()), _lines_of(model)[0], strict=True):
            if detectors := _flipped_by(fault):
                flipped[len(detectors)] += detectors
                written[len(detectors)].append(line)

        self.symptoms: dict[int, Symptoms] = {}
        total, inversions = np.zeros((2, len(sites.of)))
        for size in sorted(flipped):
            rows, lines = np.reshape(flipped[size], (-1, size)), np.array(written[size])
            table, own = SetTable(rows), rate_of(self._chances[lines])
            members = table.find(rows)
            rates = np.bincount(members, own).astype(np.float64)
            pools = _joined_by_loops(_translates(table.sets, rates, sites), members, lines)
            self.symptoms[size] = Symptoms(table, rates, pools, members, lines)
            np.add.at(total, rows, own[:, None])
            np.add.at(inversions, rows, self._chances[lines, None] > 0.5)
        self.firing: Floats = abs(inversions % 2 - chance_of(total))

    def scaled(self, factors: Mapping[int, Floats]) -> stim.DetectorErrorModel:
        """The model with each pool's rates times its factor. An error of 0.5 or more stays as it is."""
        chances = self._chances.copy()
        for size, of_pool in factors.items():
            own = self.symptoms[size]
            before = self._chances[own.lines]
            after = chance_of(rate_of(before) * of_pool[own.pools[own.members]])
            chances[own.lines] = np.where(before < 0.5, after, before)
        written = iter(chances.tolist())
        return stim.DetectorErrorModel(_ERROR.sub(lambda found: f"{found[1]}({next(written)!r})", self._text))
