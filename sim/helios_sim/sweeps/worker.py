"""Running one chunk of a sweep, in whichever process gets it."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any

import stim

from helios_hdl.base.errors import HeliosError, HeliosWarning, first_line
from helios_hdl.design.config import split_options
from helios_hdl.design.design import Design
from helios_hdl.graph.distance import distance_of
from helios_hdl.graph.graph import Graph, LoadedGraph
from helios_hdl.shots.codec import BeatCodec

from ..cores import reference_for
from ..engines import batch_size, model_of, open_engine
from ..noise import Noise, at_length, batched, noise_for, streamed
from ..pacing import require_period
from ..reference.matching import circuit_matcher, matcher
from ..simulation import decode_shots, stream_shots
from .experiment import Experiment, experiment_of
from .options import MODES
from .points import AnyPoint, CircuitPoint, Point, Texts, options_of
from .store import Chunk, Settings, Totals

_this_thread = threading.local()


@lru_cache(maxsize=4)
def _surface_design(distance: int, pe: str, max_weight: int, spread: float) -> Design:
    return Design.from_distance(distance, pe=pe, max_weight=max_weight, spread=spread)


@lru_cache(maxsize=4)
def _graph(texts: Texts, **options: Any) -> LoadedGraph:
    options["prior"] = stim.DetectorErrorModel(texts.prior) if texts.prior else None
    return Graph.from_circuit(stim.Circuit(texts.circuit), **options)


def _graph_of(point: CircuitPoint, texts: Texts) -> LoadedGraph:
    reading, _ = split_options(options_of(point.options))
    return _graph(texts, max_weight=point.max_weight, **reading)


@lru_cache(maxsize=8)
def _circuit_design(point: CircuitPoint, texts: Texts) -> Design:
    options = options_of(point.options)
    period = options.pop("round_period", None)
    _, options = split_options(options | {"measurements": "soft_bits" in options})
    graph = _graph_of(point, texts)
    if "commit" in options and "window" not in options:
        if (distance := distance_of(graph)) is None:
            raise HeliosError("It has no distance for the look-ahead to follow. Give --window.")
        options["window"] = options["commit"] + distance
    design = Design(graph, pe=point.pe, **MODES[point.mode], **options)
    require_period(design.plan, period)
    return design


@lru_cache(maxsize=8)
def _tools(point: AnyPoint, settings: Settings, texts: Texts, _thread: int) -> tuple[Design, Noise, Any]:
    """A point's design, sampler and PyMatching. They have state, so each thread of a worker has its own."""
    if isinstance(point, Point):
        design = _surface_design(point.distance, point.pe, point.max_weight, settings.spread)
        matching = matcher(design.source.origin, point.p) if settings.matching else None
        return design, noise_for(design, point.p, settings.seed), matching
    design = _circuit_design(point, texts)
    noise = noise_for(design, None, settings.seed)
    with _by_pymatching(point):
        matching = (
            circuit_matcher(at_length(design, BeatCodec.of_core(design.plan)), design.correlated)
            if settings.matching
            else None
        )
    return design, noise, matching


def prepare(point: CircuitPoint, settings: Settings, texts: Texts) -> int:
    """Give a point's refusals and warnings now, where the user is. Returns the detectors of a shot."""
    with _naming(point):
        return _tools(point, settings, texts, threading.get_ident())[1].codec.width


def examine(point: CircuitPoint, texts: Texts) -> Experiment:
    """The experiment of a point, whose circuit has these `texts`."""
    with _naming(point):
        return experiment_of(_graph_of(point, texts), options_of(point.options).get("repeat"))


@contextmanager
def _naming(point: CircuitPoint) -> Iterator[None]:
    """Start each refusal and warning with the name of the point's circuit."""
    try:
        with warnings.catch_warnings(record=True) as cautions:
            yield
    except HeliosError as error:
        named = str(error) if point.circuit in str(error) else f"{point.circuit}: {error}"
        raise HeliosError(named) from None
    for caution in cautions:
        warnings.warn(f"{point.circuit}: {caution.message}", caution.category, stacklevel=1)


@contextmanager
def _by_pymatching(point: AnyPoint) -> Iterator[None]:
    """Turn PyMatching's refusal of a point into ours."""
    try:
        yield
    except ValueError as error:
        cause = first_line(error).partition(". ")[0]
        raise HeliosError(f"PyMatching cannot decode {point.title}: {cause}. Leave out --matching.") from None


@contextmanager
def _engine_and_reference(design: Design, engine: str) -> Iterator[tuple[Any, Any]]:
    """A design's engine and reference. This thread's last model is used again if its chunk ended well."""
    if engine != "model":
        with open_engine(design, engine) as running:
            yield running, reference_for(design.plan)
        return
    kept = vars(_this_thread).pop("kept", None)
    pair = kept[1] if kept and kept[0] is design else (model_of(design.plan), reference_for(design.plan))
    if design.streams:
        # So that a chunk's cycles do not depend on which chunk this worker ran before it.
        pair[0].rewind()
    yield pair
    _this_thread.kept = design, pair


def run_chunk(chunk: Chunk, settings: Settings, texts: Texts) -> tuple[Chunk, Totals]:
    """Simulate one chunk. `texts` are those of the point's circuit, if it has one."""
    with warnings.catch_warnings(action="ignore", category=HeliosWarning):
        design, noise, matching = _tools(chunk.point, settings, texts, threading.get_ident())
    batches = partial(batched, noise, chunk.shots, batch_size(design.plan, settings.engine), chunk.first_shot)
    with _engine_and_reference(design, settings.engine) as (engine, reference):
        if isinstance(chunk.point, CircuitPoint) and design.streams:
            rounds = streamed(noise, chunk.shots, chunk.first_shot)
            period = options_of(chunk.point.options).get("round_period")
            report = stream_shots(design.plan, engine, reference, rounds, period, lambda _: None)
        else:
            report = decode_shots(design.plan, engine, reference, batches(), lambda _: None)
    matching_errors = 0
    for shots in batches() if matching else ():
        with _by_pymatching(chunk.point):
            matching_errors += int((matching(shots.detectors) != shots.observables).any(axis=1).sum())
    return chunk, Totals(report, matching_errors if matching else None)
