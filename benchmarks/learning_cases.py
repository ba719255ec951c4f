"""The cases of a learned prior, which `make learning` measures."""

from .decoders import ONE_PASS, Decoder, Memory, incremental
from .measures.accuracy import SYCAMORE
from .measures.case import Case
from .measures.learning import LearningCommand, RecordedHalves, UnevenQubits

UNEVEN = UnevenQubits(incremental(Memory(5, 10, 0.002), 10, 5, **ONE_PASS), 8, 100_000, 100_000)
RECORDED = RecordedHalves(incremental(SYCAMORE, 6, 3, **ONE_PASS))
COMMAND = LearningCommand(Decoder(Memory(7, 25, 0.003)), 1_000_000)

CASES: list[Case] = [UNEVEN, RECORDED, COMMAND]
