"""The cases of soft readout, which `make soft` measures."""

from .decoders import ONE_PASS, Decoder, PoorReadout, incremental
from .measures.area import Area, Routed
from .measures.case import Case
from .measures.soft import AnalogPace, SoftErrors, with_hard_bits

_GATES = 0.003


def _soft(d: int, rest: float, bits: int = 2) -> Decoder:
    source = PoorReadout(d, 2 * d, _GATES, rest=rest)
    return incremental(source, d + 1, 1, measurements=True, soft_bits=bits, **ONE_PASS)


ERRORS = [
    SoftErrors(_soft(d, rest), shots) for rest in (0, _GATES) for d, shots in ((5, 400_000), (7, 200_000))
]
ONE_BIT = SoftErrors(_soft(5, _GATES, 1), 100_000)
#: The decoder whose costs are measured, with hard bits and with soft ones.
PAIR = with_hard_bits(_soft(7, _GATES)), _soft(7, _GATES)

CASES: list[Case] = [*ERRORS, ONE_BIT]
CASES += [measure(decoder) for measure in (AnalogPace, Area, Routed) for decoder in PAIR]
