"""One chunk of a sweep, wherever it runs."""

import threading
from functools import lru_cache
from typing import Any

from helios_hdl.design.design import Design

from ..engines import batch_size
from ..experiment import decode_shots
from ..matching import matcher
from ..model.block import BlockModel
from ..noise import noise_for
from .store import Chunk, Point, Settings, Totals


@lru_cache(maxsize=4)
def _design(distance: int, pe: str, max_weight: int, spread: float) -> Design:
    return Design.from_distance(distance, pe=pe, max_weight=max_weight, spread=spread)


@lru_cache(maxsize=8)
def _tools(point: Point, settings: Settings, _thread: int) -> tuple[Any, ...]:
    """Keyed by thread, since the decoders have state and a Dask worker has several threads."""
    design = _design(point.distance, point.pe, point.max_weight, settings.spread)
    matching = matcher(design.graph.origin, point.p) if settings.matching else None
    return design, BlockModel(design), noise_for(design, point.p, settings.seed), matching


def run_chunk(chunk: Chunk, settings: Settings) -> tuple[Chunk, Totals]:
    design, engine, noise, matching = _tools(chunk.point, settings, threading.get_ident())
    step, stop = batch_size(design, "model"), chunk.first_shot + chunk.shots
    batches = [noise.shots(first, min(step, stop - first)) for first in range(chunk.first_shot, stop, step)]
    report, matching_errors = decode_shots(design, engine, batches, lambda _: None), 0
    for shots in batches if matching else ():
        flips = matching.decode_batch(shots.detectors, bit_packed_shots=True, bit_packed_predictions=True)
        matching_errors += int((flips != shots.observables).any(axis=1).sum())
    return chunk, Totals(report, matching_errors if matching else None)
