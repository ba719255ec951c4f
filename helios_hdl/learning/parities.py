"""Counting, a batch of shots at a time, how often each of many sets of detectors has odd parity."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.bits import Numbers, Packed, ones_of
from .rates import Floats

Keys = NDArray[np.uint64]

#: Shots are gathered until they have so many bytes, since NumPy is slow on short rows.
_BATCH_BYTES = 2**22
#: So many words of parities stay in the processor's cache.
_WORDS_AT_ONCE = 2**15


def scrambled(numbers: NDArray[Any]) -> Keys:
    """A hash of each number, by the finalizer of the SplitMix64 generator."""
    bits = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return bits ^ bits >> np.uint64(31)


def keys_of(sets: NDArray[Any]) -> Keys:
    """A hash of each row, whatever the order of its numbers. Millions of these sort far faster than rows."""
    return scrambled(sets).sum(axis=1, dtype=np.uint64)


def subsets_of(sets: Numbers) -> Iterator[Numbers]:
    """Each choice of the columns but the empty one, in the order of the choices' bit masks."""
    return (sets[:, ones_of(mask)] for mask in range(1, 2 ** sets.shape[1]))


class SetTable:
    """The distinct `sets` among some rows of detectors, which are all of one size."""

    def __init__(self, rows: Numbers) -> None:
        self._keys, firsts = np.unique(keys_of(rows), return_index=True)
        self.sets = rows[firsts]

    def find(self, rows: Numbers) -> Numbers:
        """Where each row is in `sets`, or -1."""
        keys = keys_of(rows)
        if not len(self._keys):
            return np.full(len(keys), -1)
        at = np.searchsorted(self._keys, keys) % len(self._keys)
        return np.where(self._keys[at] == keys, at, -1)


def _gathered(batches: Iterable[Packed]) -> Iterator[Packed]:
    held: list[Packed] = []
    size = 0
    for batch in batches:
        held.append(batch)
        size += batch.size
        if size >= _BATCH_BYTES:
            yield np.concatenate(held)
            held, size = [], 0
    if size:
        yield np.concatenate(held)


def _by_detector(shots: Packed) -> Keys:
    """A row for each detector, with 64 shots in each word."""
    columns = np.ascontiguousarray(np.pad(shots, [(0, -len(shots) % 64), (0, 0)]).T)
    planes = np.stack([np.packbits(columns & 1 << bit, axis=1) for bit in range(8)], axis=1)
    return planes.reshape(8 * len(columns), -1).view(np.uint64)


class Parities:
    """The counts of the `wanted` sets over some batches of packed shots. An array has a set in each row."""

    def __init__(self, wanted: Iterable[Numbers], batches: Iterable[Packed]) -> None:
        by_size = defaultdict(list)
        for sets in wanted:
            by_size[sets.shape[1]].append(sets.astype(np.int32))
        self._tables = {size: SetTable(np.concatenate(by_size.pop(size))) for size in list(by_size)}
        self._odd = {size: np.zeros(len(table.sets), np.int64) for size, table in self._tables.items()}
        self.shots = 0
        for batch in _gathered(batches):
            self._count(_by_detector(batch))
            self.shots += len(batch)

    def _count(self, words: Keys) -> None:
        step = max(1, _WORDS_AT_ONCE // words.shape[1])
        for size, table in self._tables.items():
            for start in range(0, len(table.sets), step):
                first, *others = table.sets[start : start + step].T
                parity = words[first]
                for detectors in others:
                    parity ^= words[detectors]
                self._odd[size][start : start + step] += np.bitwise_count(parity).sum(axis=1, dtype=np.uint32)

    def odd(self, sets: Numbers) -> Floats:
        """The share of the shots in which each set had odd parity."""
        size = sets.shape[1]
        return self._odd[size][self._tables[size].find(sets)] / self.shots
