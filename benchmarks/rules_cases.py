"""The cases of the incremental core at the noise of real chips, which `make rules` measures."""

from typing import Any, NamedTuple

from .decoders import Decoder, Lengthened, Memory, incremental
from .measures.accuracy import Errors
from .measures.area import Area, Estimate, Placement
from .measures.case import Case
from .measures.speed import Latency, Pace, Reaction

HEAVY_ROUNDS = Reaction.ROUNDS
#: Each circuit has two rounds besides its loop.
_HEAVY_AT = {d: Lengthened(f"circuits/si1000_d{d}_p0.002.stim", HEAVY_ROUNDS - 2) for d in (5, 7, 9)}
#: By distance: enough shots for about 1,000 of correlated matching's errors, or more.
_HEAVY_SHOTS = {5: 60_000, 7: 160_000, 9: 450_000}
_UNIFORM = Memory(11, 22, 0.006)
_BOTH: dict[str, Any] = {"passes": 2, "suspend": True}


def _decoder(source: Any, d: int, **options: Any) -> Decoder:
    return incremental(source, d + 1, 1, correlated=True, **options)


_RULES: dict[str, dict[str, Any]] = {
    "One pass": {"passes": 1},
    "One pass, `--suspend`": {"passes": 1, "suspend": True},
    "Two passes": {"passes": 2},
    "Two passes, `--suspend`": _BOTH,
}
HEAVY = {title: _decoder(_HEAVY_AT[7], 7, **rules) for title, rules in _RULES.items()}
BY_DISTANCE = {
    title: {d: Errors(_decoder(_HEAVY_AT[d], d, **_RULES[title]), shots) for d, shots in _HEAVY_SHOTS.items()}
    for title in ("One pass", "Two passes, `--suspend`")
}
UNIFORM = {
    "One pass": Errors(_decoder(_UNIFORM, 11, passes=1), 110_000),
    "Two passes, `--suspend`": Errors(_decoder(_UNIFORM, 11, **_BOTH), 110_000),
    "The same, `--max-weight 24`": Errors(_decoder(_UNIFORM, 11, **_BOTH, max_weight=24), 110_000),
}


class Board(NamedTuple):
    """A whole bitstream, whose PLL runs at `mhz`, with a round every microsecond."""

    title: str
    noise: str
    decoder: Decoder
    mhz: int
    experiments: int

    @property
    def placements(self) -> list[Placement]:
        return [Placement(self.decoder, _ASKED_MHZ, seed) for seed in _SEEDS]

    @property
    def reaction(self) -> Reaction:
        return Reaction(self.decoder, period=self.mhz, experiments=self.experiments)

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.decoder, "ecp5")


#: A bitstream's own clock follows from its routed limit, so each is built for this one.
_ASKED_MHZ = 75
_SEEDS = (1, 2, 3)
_SI1000 = "SI1000, 0.2%"
ONE_PASS = Board("d=7, one pass", _SI1000, HEAVY["One pass"].but(fifo_depth=32), 70, 200_000)
LARGER = Board(
    "d=9, one pass",
    _SI1000,
    incremental(_HEAVY_AT[9], 11, 2, correlated=True, passes=1, fifo_depth=32),
    66,
    200_000,
)
ACCURATE = Board(
    "d=7, two passes, `--suspend`", _SI1000, HEAVY["Two passes, `--suspend`"].but(fifo_depth=64), 67, 200_000
)
LIGHT = Board("d=9, one pass", "Uniform, 0.1%", _decoder(Memory(9), 9, passes=1), 70, 10_000)
BOARDS = [ONE_PASS, LARGER, ACCURATE, LIGHT]


def timed(title: str) -> Board:
    """One of the `HEAVY` designs, at the clock of the bitstream that has as many passes."""
    like = ACCURATE if dict(HEAVY[title].options)["passes"] > 1 else ONE_PASS
    decoder = HEAVY[title].but(fifo_depth=dict(like.decoder.options)["fifo_depth"])
    return like if decoder == like.decoder else like._replace(decoder=decoder, experiments=10_000)


def of_heavy(decoder: Decoder) -> tuple[Case, Case, Case, Case]:
    """Its errors, its pace, its latency with no backlog, and its area."""
    pace = Pace(decoder, finds_period=False)
    return Errors(decoder, _HEAVY_SHOTS[7]), pace, Latency(decoder, period=1000), Area(decoder)


CASES: list[Case] = [case for decoder in HEAVY.values() for case in of_heavy(decoder)]
CASES += [own[d] for own in BY_DISTANCE.values() for d in (5, 9)]
CASES += [*UNIFORM.values(), *(timed(title).reaction for title in HEAVY)]
CASES += [case for board in BOARDS for case in (*board.placements, board.reaction, board.estimate)]
