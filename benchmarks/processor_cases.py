"""The cases of a processor, which `make processor` measures."""

from .decoders import processor
from .measures.area import Area, Bitstream, Estimate
from .measures.case import Case
from .measures.programs import Cnot, FailedPrograms, ProgramPace
from .measures.software import GeneratingCommand, SessionSpeed

_SMALL = processor(2, 3, commit=6, fifo_depth=32)
_FOUR = processor(2, 5, fifo_depth=32)
_ON_A_BOARD = processor(2, 5, commit=9, max_weight=7, fifo_depth=32)
_SIXTEEN = processor(4, 5, fifo_depth=32)
_HUNDRED = processor(10, 5, tile=72, commit=10, fifo_depth=32)

BITSTREAMS = [Bitstream(_SMALL, 40), Bitstream(_ON_A_BOARD, 40)]
AREAS = [Area(each) for each in (_SIXTEEN, _HUNDRED)]
SIXTEEN_PACE = ProgramPace(_SIXTEEN, (100, 125))
PACES = [
    ProgramPace(_SMALL, (40,)),
    ProgramPace(_FOUR, (40,)),
    ProgramPace(_ON_A_BOARD, (40,)),
    SIXTEEN_PACE,
    ProgramPace(_HUNDRED, (200, 250), 20_000),
]
FAILURES = [
    FailedPrograms(processor(3, d, p, correlated=hints), shots)
    for d, p, shots in ((3, 0.001, 20_000), (5, 0.003, 5000))
    for hints in (True, False)
]
#: By distance: the noises, each with shots for a few dozen failures at least.
_CNOT_SHOTS = {
    3: {0.001: 20_000, 0.002: 10_000, 0.003: 4000, 0.005: 2000},
    5: {0.001: 100_000, 0.002: 20_000, 0.003: 6000, 0.005: 2000},
    7: {0.002: 40_000, 0.003: 8000, 0.005: 1000},
}
CNOTS = {d: [Cnot(processor(2, d, p), shots) for p, shots in own.items()] for d, own in _CNOT_SHOTS.items()}
GENERATION, SESSION = GeneratingCommand(_HUNDRED), SessionSpeed(_FOUR)

CASES: list[Case] = [
    *PACES,
    *FAILURES,
    *(case for own in CNOTS.values() for case in own),
    GENERATION,
    SESSION,
]
CASES += [*AREAS, *(Estimate(case.decoder) for case in AREAS), *BITSTREAMS]
