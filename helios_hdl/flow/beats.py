"""From shots to the beats that carry them."""

import numpy as np
from numpy.typing import NDArray

from ..gateware.design import Design
from ..graph.errors import HeliosError
from ..graph.window import Window


def experiment_length(design: Design) -> int:
    return design.length or len(design.graph.rounds)


def _source_rounds(design: Design, window: Window) -> tuple[list[int], int, list[int]]:
    """The graph's rounds that start and end the experiment, and how many middle ones lie between."""
    length, own = experiment_length(design), len(design.graph.rounds)
    if length < window.head + window.tail:
        raise HeliosError(
            f"This experiment has {window.head + window.tail} rounds at least, not {length}. Raise --rounds."
        )
    return list(range(window.head)), length - window.head - window.tail, list(range(own - window.tail, own))


def shot_width(design: Design) -> int:
    """The detectors of one shot."""
    window = design.sliding
    if window is None:
        return design.graph.num_detectors
    head, middle, tail = _source_rounds(design, window)
    return middle * window.sites + sum(len(design.graph.rounds[k]) for k in head + tail)


def _streamed_detectors(design: Design, window: Window) -> NDArray[np.int64]:
    table = np.array([[-1 if d is None else d for d in row] for row in window.lattice.detectors])
    if experiment_length(design) == len(table):
        return table
    # At another length, detectors are numbered round by round, each in the order of the round it copies.
    head, middle, tail = _source_rounds(design, window)
    ranks = np.array([np.searchsorted(found, row) for found, row in zip(design.graph.rounds, table, strict=True)])
    copies = np.concatenate([head, np.full(middle, window.head), tail]).astype(np.int64)
    present = (table >= 0)[copies]
    sizes = present.sum(axis=1)
    return np.where(present, ranks[copies] + (np.cumsum(sizes) - sizes)[:, None], -1)


def _padded(rows: tuple[tuple[int, ...], ...]) -> NDArray[np.int64]:
    width = max(map(len, rows))
    return np.array([[*row, *[-1] * (width - len(row))] for row in rows], np.int64)


def beat_detectors(design: Design) -> NDArray[np.int64]:
    """The detector on each bit of each beat of one shot, or -1."""
    return _streamed_detectors(design, design.sliding) if design.sliding else _padded(design.graph.rounds)


def beat_erasures(design: Design) -> NDArray[np.int64]:
    """The edge on each erasure bit of each beat, or -1."""
    return _padded(design.erasure_beats)


def spread(bits: NDArray[np.bool_], table: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Lay out the last axis of `bits` as a table says, with zeros where it has -1."""
    return np.concatenate([bits, np.zeros((*bits.shape[:-1], 1), np.bool_)], axis=-1)[..., table]


def shot_beats(
    design: Design, detectors: NDArray[np.bool_], erasures: NDArray[np.bool_] | None = None
) -> NDArray[np.bool_]:
    """The syndrome payloads of some shots, indexed by shot, beat and bit."""
    fields = [spread(detectors, beat_detectors(design))]
    if design.erasures:
        flags = np.zeros((len(detectors), len(design.graph.edges)), np.bool_) if erasures is None else erasures
        fields.append(spread(flags, beat_erasures(design)))
    if design.sliding:
        fields.append(np.zeros((*fields[0].shape[:2], 1), np.bool_))
        fields[-1][:, -1] = True
    return np.concatenate(fields, axis=-1)


def result_fields(design: Design, payloads: NDArray[np.uint8]) -> dict[str, NDArray[np.uint8]]:
    """Split bit-packed result payloads into their fields, each bit-packed."""
    bits = np.unpackbits(payloads, axis=1, bitorder="little")
    return {
        str(name): np.packbits(bits[:, field.offset : field.offset + field.width], axis=1, bitorder="little")
        for name, field in design.result_layout
    }
