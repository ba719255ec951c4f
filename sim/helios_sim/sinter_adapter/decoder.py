"""Helios as a sinter decoder. It takes whatever sinter's PyMatching takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sinter
import stim

from helios_hdl.base.bits import Packed, from_integers
from helios_hdl.base.errors import warn
from helios_hdl.design.design import Design
from helios_hdl.graph.distance import distance_of
from helios_hdl.graph.graph import Graph
from helios_hdl.graph.hyperedges import HyperedgesRemain

from ..decoder import SimulatedDecoder


class _Compiled(sinter.CompiledDecoder):
    def __init__(self, decoder: SimulatedDecoder) -> None:
        self._decoder = decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Packed) -> Packed:
        # A dropped error can leave a shot unexplained. Its guess then counts as any other answer.
        found = self._decoder.run(bit_packed_detection_event_data, bit_packed_shots=True)
        if found.confidence is None:
            return found.observables
        # sinter discards a shot that has one more byte, which is not zero.
        doubtful = found.confidence < self._decoder.design.plan.confidence_limit
        return np.column_stack([found.observables, doubtful.astype(np.uint8)])


class _Blind(sinter.CompiledDecoder):
    """The decoder for a model with no detectors. Every shot gets the likeliest flips."""

    def __init__(self, model: stim.DetectorErrorModel) -> None:
        graph = Graph.from_detector_error_model(model + stim.DetectorErrorModel("detector D0"))
        self._flips = from_integers([graph.assumed_observables], graph.num_observables)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Packed) -> Packed:
        return np.repeat(self._flips, len(bit_packed_detection_event_data), axis=0)


class SinterDecoder(sinter.Decoder):
    """`options` are those of `Design`. With a confidence, the shots below its limit are discarded.

    `reading` has further arguments for each model's `Graph`. A decoder with a commit gets a look-ahead of
    that graph's distance, so its own `window` serves only where there is no distance.
    """

    def __init__(self, reading: Mapping[str, Any] | None = None, **options: Any) -> None:
        self._reading = dict(reading or {})
        self._options = options

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        if not dem.num_detectors:
            return _Blind(dem)
        try:
            graph = Graph.from_detector_error_model(dem, **self._reading)
        except HyperedgesRemain as error:
            warn(f"{error.summary}, and Helios leaves them out.")
            graph = Graph.from_detector_error_model(dem, drop_hyperedges=True, **self._reading)
        options = dict(self._options)
        if commit := options.get("commit"):
            distance = distance_of(graph)
            options["window"] = commit + distance if distance else options.get("window", commit + 1)
        return _Compiled(SimulatedDecoder(Design(graph, **options)))

    def decode_via_files(self, **files: Any) -> None:
        """What `sinter.predict_observables` and `sinter predict` call. They cannot take a discarded shot."""
        if not self._options.get("confidence"):
            return super().decode_via_files(**files)
        warn(
            "This decoder discards doubtful shots only in `sinter.collect`. Here every shot gets a "
            "prediction. For each shot's confidence, use SimulatedDecoder.run."
        )
        plain = self._options | {"confidence": False, "confidence_limit": None}
        return SinterDecoder(self._reading, **plain).decode_via_files(**files)
