"""Helios as a sinter decoder."""

import sinter
import stim

from .bits import Packed
from .decoder import SimulatedDecoder


class _Compiled(sinter.CompiledDecoder):
    def __init__(self, decoder: SimulatedDecoder) -> None:
        self._decoder = decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Packed) -> Packed:
        shots = bit_packed_detection_event_data
        return self._decoder.decode_batch(shots, bit_packed_shots=True, bit_packed_predictions=True)


class SinterDecoder(sinter.Decoder):
    def __init__(self, *, correlated: bool) -> None:
        self._correlated = correlated

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return _Compiled(SimulatedDecoder.from_detector_error_model(dem, correlated=self._correlated))
