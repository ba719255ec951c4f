"""Decoding from Python, with the habits of PyMatching."""

import os
import threading
import warnings
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import stim
from numpy.typing import ArrayLike, NDArray

from helios_hdl.base.arguments import checked, converted
from helios_hdl.base.bits import Packed, pack, unpack
from helios_hdl.base.errors import HeliosError, HeliosWarning, require_instance
from helios_hdl.design.config import split_options
from helios_hdl.design.deployed import applied_writes
from helios_hdl.design.design import Design
from helios_hdl.design.processors import refuse_processor
from helios_hdl.design.writes import Words
from helios_hdl.graph.graph import STIM_MAX_WEIGHT, Graph
from helios_hdl.shots.codec import BeatCodec, confidence_of
from helios_hdl.shots.rows import one_shot

from .commits import Commits, commits_of
from .engines.shared import SharedEngine
from .pacing import require_period
from .results import Results


def _split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """As `split_options`, which also takes PyMatching's name for `correlated`."""
    if converted("enable_correlations", options.pop("enable_correlations", False), bool):
        options["correlated"] = True
    return split_options(options)


class SimulatedDecoder:
    """A decoder that answers as the hardware of `design` does, cycle for cycle.

    The `engine` is "model" for the quick software model, or "verilator" or "amaranth" to simulate the
    hardware itself. Those two can write waveforms to `vcd`; use the decoder as a context manager to finish
    that file. With `weights`, which are the writes of `weight_writes` or the file of `helios weights`, the
    decoder answers as it would after those writes.

    Threads may share an instance, and their calls then take turns. To decode in parallel, give each thread
    its own. A pickled copy is a new decoder of the same design and engine, which writes no waveforms.
    """

    @checked
    def __init__(
        self,
        design: Design,
        *,
        engine: str = "model",
        vcd: str | os.PathLike[str] | None = None,
        weights: Words | None = None,
    ) -> None:
        require_instance(design, Design)
        remedy = "Step it with helios_sim.Session, or give predict a logical_circuit."
        refuse_processor(design, "SimulatedDecoder", remedy)
        self.design = design
        self._engine_name = engine
        self._codec = BeatCodec.of(design.plan)
        self._writes = applied_writes(design.plan, weights)
        self._engine = SharedEngine(design, engine, vcd, self._writes)
        self._variants_lock = threading.Lock()
        self._variants: dict[tuple[bool, bool], SimulatedDecoder] = {}

    @classmethod
    @checked
    def from_circuit(
        cls,
        circuit: stim.Circuit | str | os.PathLike[str],
        *,
        max_weight: int = STIM_MAX_WEIGHT,
        engine: str = "model",
        **options: Any,
    ) -> Self:
        """A decoder for a Stim circuit. `options` are those of `Graph.from_circuit` and of `Design`."""
        reading, options = _split_options(options)
        graph = Graph.from_circuit(circuit, max_weight=max_weight, **reading)
        return cls(Design(graph, **options), engine=engine)

    @classmethod
    @checked
    def from_detector_error_model(
        cls,
        model: stim.DetectorErrorModel | str | os.PathLike[str],
        *,
        max_weight: int = STIM_MAX_WEIGHT,
        engine: str = "model",
        **options: Any,
    ) -> Self:
        """The same, for a detector error model."""
        reading, options = _split_options(options)
        del reading["heralded"]
        graph = Graph.from_detector_error_model(model, max_weight=max_weight, **reading)
        return cls(Design(graph, **options), engine=engine)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        for variant in list(self._variants.values()):
            variant.__exit__(*failure)
        self._engine.close(*failure)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), engine=self._engine_name, weights=self._writes or None), (self.design,)

    @property
    def num_detectors(self) -> int:
        """The width of a shot, unless the design takes measurements."""
        return self._codec.listing.width

    @property
    def num_observables(self) -> int:
        """The width of a prediction."""
        return self.design.graph.num_observables

    @checked
    def decode(
        self,
        detectors: ArrayLike,
        *,
        erasures: ArrayLike | None = None,
        sweep_bits: ArrayLike | None = None,
        enable_correlations: bool | None = None,
    ) -> NDArray[np.uint8]:
        """The observable flips of one shot."""
        shot = one_shot(shots=detectors, erasures=erasures, sweep_bits=sweep_bits)
        return self.decode_batch(**shot, enable_correlations=enable_correlations)[0]

    @checked
    def decode_batch(
        self,
        shots: ArrayLike,
        *,
        erasures: ArrayLike | None = None,
        sweep_bits: ArrayLike | None = None,
        bit_packed_shots: bool = False,
        bit_packed_predictions: bool = False,
        enable_correlations: bool | None = None,
    ) -> NDArray[np.uint8]:
        """The observable flips of each shot, or for a check matrix with no observables, its flipped columns.

        Raises if no correction explains a shot; `run` flags it instead.
        """
        columns = self.design.source.columns
        decoder = self._variant(enable_correlations, correction=columns is not None)
        found = _explained(
            decoder.run(shots, erasures=erasures, sweep_bits=sweep_bits, bit_packed_shots=bit_packed_shots)
        )
        flips = found.observables
        width = self.num_observables
        if columns and found.correction is not None:
            bits = np.zeros((len(flips), columns.total), np.bool_)
            bits[:, list(columns.of_edge)] = unpack(found.correction, len(columns.of_edge))
            flips = pack(bits)
            width = columns.total
        return flips if bit_packed_predictions else unpack(flips, width).view(np.uint8)

    @checked
    def decode_to_edges_array(
        self,
        detectors: ArrayLike,
        *,
        erasures: ArrayLike | None = None,
        sweep_bits: ArrayLike | None = None,
        enable_correlations: bool | None = None,
    ) -> NDArray[np.int64]:
        """The correction of one shot, as rows of two detectors, with -1 for the boundary."""
        shot = one_shot(shots=detectors, erasures=erasures, sweep_bits=sweep_bits)
        found = _explained(self._variant(enable_correlations, correction=True).run(**shot))
        assert found.correction is not None
        return self._ends[unpack(found.correction[0], len(self._ends))]

    @checked
    def run(
        self,
        shots: ArrayLike | None = None,
        *,
        soft: ArrayLike | None = None,
        erasures: ArrayLike | None = None,
        sweep_bits: ArrayLike | None = None,
        bit_packed_shots: bool = False,
        round_period: int | None = None,
    ) -> Results:
        """All that the hardware reports. A shot is detectors, or measurements if the design takes those.

        `erasures` has a column for each edge. It and `sweep_bits` are packed as `shots` is. With
        `soft_bits`, give `soft` in place of `shots`: by shot and measurement, the chance that it is 1.

        A streaming decoder gets each round as soon as it has room, so `cycles` includes the wait behind
        earlier rounds. With a `round_period`, a round comes every so many cycles instead, as in `simulate`.
        The result's `overflow` then says which shots lost a round.
        """
        require_period(self.design.plan, round_period)
        rows, erased = self._codec.inputs(shots, erasures, sweep_bits, packed=bit_packed_shots, soft=soft)
        if self.design.streams:
            return self._stream(rows, erased, round_period)
        with self._engine.borrowed() as engine:
            return engine.decode(rows, erased)

    def _variant(self, correlated: bool | None, *, correction: bool) -> "SimulatedDecoder":
        """The decoder that a call asks for, which is other hardware where it differs from this one."""
        own = self.design.correlated, self.design.correction
        wanted = own[0] if correlated is None else bool(correlated), own[1] or correction
        if wanted == own:
            return self
        with self._variants_lock:
            if wanted not in self._variants:
                # The user's own design has had its warnings, and its options for hints may now be idle.
                with warnings.catch_warnings(action="ignore", category=HeliosWarning):
                    design = replace(self.design, correlated=wanted[0], correction=wanted[1])
                self._variants[wanted] = SimulatedDecoder(
                    design, engine=self._engine_name, weights=self._writes or None
                )
        return self._variants[wanted]

    @cached_property
    def _commits(self) -> Commits:
        return commits_of(self.design.plan, self._codec.detectors)

    @cached_property
    def _ends(self) -> NDArray[np.int64]:
        """The two ends of the edge that each bit of a correction stands for."""
        if self.design.streams:
            return self._commits.ends
        return np.array([edge[:2] for edge in self.design.graph.edges], np.int64).reshape(-1, 2)

    def _stream(self, rows: Packed, erased: Packed | None, period: int | None) -> Results:
        """Stream each shot as an experiment, and keep its final result."""
        beats = self._codec.beats(rows, erased)
        with self._engine.borrowed() as engine:
            log = engine.stream(beats.reshape(-1, beats.shape[2]), period)
        last = log.results.flag("last")
        finals = log.results.rows(last)
        # A shot that lost a round has too few results to line up. Its correction and estimates stay zero.
        is_whole = ~finals.flag("overflow")
        whole = log.results.rows(is_whole[np.cumsum(last) - last])

        def for_all_shots(found: Packed) -> Packed:
            spread = np.zeros((len(rows), *found.shape[1:]), np.uint8)
            spread[is_whole] = found
            return spread

        correction = estimates = None
        if self.design.correction:
            by_window = unpack(whole.fields["correction"], self.design.plan.ports.edges)
            correction = for_all_shots(pack(self._commits.gather(by_window, int(is_whole.sum()))))
        if (found := whole.fields.get("estimate")) is not None:
            each = -(-beats.shape[1] // self.design.plan.rounds_to_result[1])
            estimates = for_all_shots(found.reshape(is_whole.sum(), each, found.shape[1]))
        return Results(
            observables=finals.fields["observables"],
            unexplained=finals.flag("unexplained"),
            cycles=finals.edges - log.departed.reshape(beats.shape[:2])[:, -1],
            overflow=~is_whole,
            correction=correction,
            confidence=confidence_of(finals.fields),
            outcomes=finals.fields.get("outcomes"),
            estimates=estimates,
        )


def _explained(found: Results) -> Results:
    if found.unexplained.any():
        raise HeliosError(
            f"No correction explains shot {found.unexplained.argmax()}: it has an odd number of defects "
            "where the graph has no boundary. Check the model, or call run(), which flags such shots."
        )
    return found
