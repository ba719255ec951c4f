"""The cases of suspension and of two passes that stream, which `make rules` measures."""

from typing import Any

from .decoders import Decoder, Lengthened, Memory, incremental
from .measures.accuracy import Errors
from .measures.area import Area, Estimate, Routed
from .measures.case import Case
from .measures.speed import Latency, Pace

#: The circuit has two rounds besides its loop, so this makes 25.
_HEAVY = Lengthened("circuits/si1000_d7_p0.002.stim", 23)
_UNIFORM = Memory(11, 22, 0.006)
_BOTH: dict[str, Any] = {"passes": 2, "suspend": True}


def _decoder(source: Any, d: int, **options: Any) -> Decoder:
    return incremental(source, d + 1, 1, correlated=True, **options)


HEAVY = {
    "One pass": _decoder(_HEAVY, 7, passes=1),
    "One pass, `--suspend`": _decoder(_HEAVY, 7, passes=1, suspend=True),
    "Two passes": _decoder(_HEAVY, 7, passes=2),
    "Two passes, `--suspend`": _decoder(_HEAVY, 7, **_BOTH),
}
UNIFORM = {
    "One pass": Errors(_decoder(_UNIFORM, 11, passes=1), 110_000),
    "Two passes, `--suspend`": Errors(_decoder(_UNIFORM, 11, **_BOTH), 110_000),
    "The same, `--max-weight 24`": Errors(_decoder(_UNIFORM, 11, **_BOTH, max_weight=24), 110_000),
}
ROUTED = Routed(HEAVY["Two passes, `--suspend`"])
ESTIMATE = Estimate(ROUTED.decoder, "ecp5")


def of_heavy(decoder: Decoder) -> tuple[Case, Case, Case, Case]:
    """Its errors, its pace, its latency with no backlog, and its area."""
    pace = Pace(decoder, finds_period=False)
    return Errors(decoder, 160_000), pace, Latency(decoder, period=1000), Area(decoder)


CASES: list[Case] = [case for decoder in HEAVY.values() for case in of_heavy(decoder)]
CASES += [*UNIFORM.values(), ROUTED, ESTIMATE]
