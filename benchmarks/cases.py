"""The table of cases: every figure of the manual, under the `make` target that measures it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from helios_hdl import HeliosError

from . import learning_cases, processor_cases, rules_cases, soft_cases
from .decoders import (
    ONE_PASS,
    TWO_PASSES,
    Decoder,
    Heralded,
    Memory,
    Outside,
    Patches,
    Phenomenological,
    dedicated,
    folded,
    incremental,
)
from .measures.accuracy import SYCAMORE, Errors, Threshold
from .measures.area import Area, Estimate, Routed
from .measures.case import Case
from .measures.end_to_end import EndToEnd
from .measures.software import Generation, Link, Throughput
from .measures.speed import Blocks, Latency, Pace

#: At these rates of uniform and of phenomenological noise, about as many detectors fire as under SI1000.
HEAVY, HEAVY_PHENOMENOLOGICAL = 0.004, 0.01
SI1000_D5, SI1000_D7 = (Outside(f"circuits/si1000_d{d}_p0.002.stim") for d in (5, 7))
HEAVY_HEX = Outside("circuits/heavy_hex_d5.stim")
SURGERY = Outside("circuits/cnot_by_surgery_d3.stim")


class Core(NamedTuple):
    """A decoder for an endless memory, with the `method` by which its area is found."""

    title: str
    d: int
    decoder: Decoder
    method: str = "flat"

    @property
    def area(self) -> Area:
        return Area(self.decoder, self.method)

    def pace(self, p: float | None = None) -> Pace:
        """Many patches and heavy noise are both slow to simulate, so they get fewer rounds."""
        length = 500 if isinstance(self.decoder.source, Patches) else 5000
        finds_period = self not in (*TILED.values(), HUNDRED)
        return Pace(self.decoder, p, length, 4 if p else 20, finds_period)


def _method(d: int, largest_flat: int) -> str:
    return "flat" if d <= largest_flat else "shapes"


def _dedicated(d: int) -> Core:
    return Core("Dedicated", d, dedicated(Memory(d), window=2 * d, commit=d, **ONE_PASS), _method(d, 3))


def _folded(d: int) -> Core:
    return Core("Folded", d, folded(Memory(d), 2 * d, d, **ONE_PASS), _method(d, 7))


def _incremental(d: int, commit: int) -> Core:
    decoder = incremental(Memory(d), d + commit, commit, **ONE_PASS)
    return Core(f"Incremental, C={commit}", d, decoder, _method(d, 7))


def _tiled(source: Memory, tile: int, fifo_depth: int) -> Core:
    decoder = incremental(source, 2 * source.d, source.d, tile=tile, fifo_depth=fifo_depth, **ONE_PASS)
    return Core(f"`--tile {tile}`", source.d, decoder)


DEDICATED = {d: _dedicated(d) for d in (3, 5)}
FOLDED = {d: _folded(d) for d in (5, 7, 9)}
INCREMENTAL = {d: _incremental(d, 1) for d in (5, 7, 9)}
FOLDED_TWO_PASSES = Core("Folded, two passes", 7, folded(Memory(7), 14, 7, **TWO_PASSES), "shapes")
LONGER_COMMIT = _incremental(9, 9)
CORES = [*DEDICATED.values(), *FOLDED.values(), FOLDED_TWO_PASSES, *INCREMENTAL.values(), LONGER_COMMIT]
UNDER_HEAVY_NOISE = [core for core in CORES if core.d >= 7 or core == DEDICATED[5]]
TILED = {tile: _tiled(Memory(17), tile, 64) for tile in (4, 12)}
HUNDRED = _tiled(Patches(5, count=100), 48, 32)
#: The folded core at d=7 again, built for a circuit with a realistic noise.
FOR_SI1000 = Core("Folded, SI1000", 7, folded(SI1000_D7, 14, 7, repeat=15, **ONE_PASS))
#: The cores that are placed and routed, each with a clock in MHz that it must meet. A round comes every µs.
ON_AN_ECP5 = {FOLDED[7]: 75}
#: What an option adds to the folded core at d=5.
OPTIONS: dict[str, dict[str, Any]] = {
    "`--max-weight 8`": {"max_weight": 8},
    "`--measurements`": {"measurements": True},
    "`--confidence`": {"confidence": True},
    "`--runtime-weights`": {"runtime_weights": True},
}
OPTION_AREAS = {title: Area(FOLDED[5].decoder.but(**options)) for title, options in OPTIONS.items()}

MODES: dict[str, dict[str, Any]] = {"No hints": {}, "One pass": ONE_PASS, "Two passes": TWO_PASSES}
BY_CIRCUIT = {
    title: [Errors(dedicated(source, **mode), shots) for mode in MODES.values()]
    for title, source, shots in (
        ("Sycamore, d=3, recorded", SYCAMORE, 50_000),
        ("SI1000, d=5", SI1000_D5, 300_000),
        ("SI1000, d=7", SI1000_D7, 300_000),
        ("Heavy hexagon, d=5", HEAVY_HEX, 100_000),
        ("CNOT by surgery, d=3", SURGERY, 100_000),
        ("Heralded erasures, d=5", Heralded(5, 5, 0.002), 200_000),
    )
}
#: The noise is high enough for hundreds of errors at d=11, and still well below the threshold.
BY_DISTANCE = {
    d: [Errors(dedicated(Memory(d, d, 0.005), **mode), 200_000) for mode in (ONE_PASS, TWO_PASSES)]
    for d in (5, 7, 9, 11)
}
_ON_SI1000 = dedicated(SI1000_D5, **ONE_PASS)
BY_SETTING = {
    **{f"`--max-weight {w}`": Errors(_ON_SI1000.but(max_weight=w), 300_000) for w in (4, 8, 32)},
    f"`--confidence`, with {Errors.DISCARDED:.0%} discarded": Errors(
        _ON_SI1000.but(confidence=True), 300_000
    ),
}
FAULT_PAIRS = {
    title: Errors(dedicated(Memory(5, 3), **options), None)
    for title, options in (
        ("No hints", MODES["No hints"]),
        ("One pass", ONE_PASS),
        ("One pass, `--hint-strength 0.02`", ONE_PASS | {"hint_strength": 0.02}),
    )
}
_LONG = Memory(5, 30, 0.005)
BY_WINDOW = {
    title: Errors(decoder, 30_000)
    for title, decoder in (
        ("Dedicated, one block", dedicated(_LONG, **ONE_PASS)),
        ("Dedicated, W=10, C=5", dedicated(_LONG, window=10, commit=5, **ONE_PASS)),
        ("Folded, W=10, C=5", folded(_LONG, 10, 5, **ONE_PASS)),
        ("Folded, W=7, C=5", folded(_LONG, 7, 5, **ONE_PASS)),
        ("Folded, W=6, C=1", folded(_LONG, 6, 1, **ONE_PASS)),
        ("Incremental, W=6, C=1", incremental(_LONG, 6, 1, **ONE_PASS)),
        ("Incremental, W=10, C=5, `--tile 4`", incremental(_LONG, 10, 5, tile=4, **ONE_PASS)),
    )
}
END_TO_END = EndToEnd(folded(HEAVY_HEX, 10, 5, measurements=True, **TWO_PASSES), 5000)

PES = ("fast", "paper")
PAPER_DISTANCES = (3, 5, 9, 11, 13, 21)
PAPER_PS = (0.0005, 0.001, 0.005)


def paper(d: int, pe: str) -> Decoder:
    return dedicated(Phenomenological(d), pe=pe)


def blocks(d: int, pe: str, p: float = 0.001) -> Blocks:
    """Only the paper's own error rate needs enough trials for a tail."""
    return Blocks(paper(d, pe), p, {0.001: 1_000_000, HEAVY_PHENOMENOLOGICAL: 2000}.get(p, 20_000))


PAPER_AREAS = {d: [Area(paper(d, pe), _method(d, 5)) for pe in PES] for d in (3, 5, 9)}
THRESHOLDS = {d: [Threshold(paper(d, pe), with_matching=pe == "fast") for pe in PES] for d in (5, 9, 13)}
WEIGHTED = [Blocks(paper(13, pe).but(max_weight=16, spread=0.5), shots=100_000) for pe in PES]
HEAVY_BLOCKS = {d: [blocks(d, pe, HEAVY_PHENOMENOLOGICAL) for pe in PES] for d in (5, 13, 21)}
PAPER_ROUTED = {pe: Routed(paper(5, pe)) for pe in PES}

#: Each of these is also synthesized flat, as a check of the extrapolation.
EXTRAPOLATED = {
    "`-d 5`": Area(paper(5, "fast"), "shapes"),
    "Folded, d=7": Area(FOLDED[7].decoder, "shapes"),
}
#: Designs that had no say in the coefficients of the estimate.
HELD_OUT = {
    "Dedicated, d=3": DEDICATED[3].area,
    "Folded, d=5": FOLDED[5].area,
    "Folded, d=5, `--runtime-weights`": OPTION_AREAS["`--runtime-weights`"],
    "Incremental, C=1, d=7": INCREMENTAL[7].area,
    "`--tile 4`, d=17": TILED[4].area,
    "`--tile 48`, 100 memories": HUNDRED.area,
}

GENERATIONS = {
    "the folded core at d=7": Generation(FOLDED[7].decoder),
    "`-d 13`": Generation(paper(13, "fast")),
}
THROUGHPUT = Throughput(paper(13, "fast"))
LINK = Link(paper(5, "fast"), 20_000)


def _light(*cores: Core) -> list[Case]:
    return [case for core in cores for case in (core.pace(), Latency(core.decoder), core.area)]


def _routed(core: Core) -> list[Case]:
    return [Routed(core.decoder), Latency(core.decoder, period=ON_AN_ECP5[core])]


def _joined(groups: Iterable[Iterable[Case]]) -> list[Case]:
    return [case for group in groups for case in group]


def _paper(largest: int) -> list[Case]:
    return [
        *(blocks(d, pe, p) for d in PAPER_DISTANCES if d <= largest for pe in PES for p in PAPER_PS),
        *_joined(cases for d, cases in THRESHOLDS.items() if d <= largest),
        *_joined(cases for d, cases in PAPER_AREAS.items() if d <= largest),
    ]


PARTS: dict[str, list[Case]] = {
    "distances": _joined(BY_DISTANCE.values()),
    "realtime": [
        *_light(*FOLDED.values(), FOLDED_TWO_PASSES),
        *_routed(FOLDED[7]),
        *(case for each in EXTRAPOLATED.values() for case in (each, Area(each.decoder))),
    ],
    "incremental": _light(*INCREMENTAL.values(), LONGER_COMMIT),
    "tiles": _joined((core.pace(), core.pace(HEAVY), core.area) for core in (*TILED.values(), HUNDRED)),
    "heavy": [
        *(case for core in UNDER_HEAVY_NOISE for case in (core.pace(HEAVY), Latency(core.decoder, HEAVY))),
        FOR_SI1000.pace(),
        Latency(FOR_SI1000.decoder),
        *_joined(HEAVY_BLOCKS.values()),
    ],
    "paper": [*_paper(21), *WEIGHTED],
    "accuracy": [*_joined(BY_CIRCUIT.values()), *BY_SETTING.values(), *FAULT_PAIRS.values()],
    "streaming": _light(*DEDICATED.values()),
    "folded": list(BY_WINDOW.values()),
    "system": [FOLDED[5].area, *OPTION_AREAS.values(), LINK],
    "planning": [
        *(case for area in HELD_OUT.values() for case in (area, Estimate(area.decoder))),
        *(case for core in ON_AN_ECP5 for case in (Routed(core.decoder), Estimate(core.decoder, "ecp5"))),
    ],
    "bench": [*PAPER_ROUTED.values(), *(blocks(5, pe) for pe in PES), *GENERATIONS.values(), THROUGHPUT],
    "end-to-end": [END_TO_END],
    "processor": processor_cases.CASES,
    "rules": rules_cases.CASES,
    "soft": soft_cases.CASES,
    "learning": learning_cases.CASES,
    "paper-quick": _paper(9),
}


def cases_of(parts: Iterable[str] = ()) -> list[Case]:
    """Each case of those parts once. With none named, the whole table."""
    names = list(parts) or list(PARTS)
    for name in names:
        if name not in PARTS:
            raise HeliosError(f"No figures come from {name!r}. Choose among: {' '.join(PARTS)}.")
    return list(dict.fromkeys(_joined(PARTS[name] for name in names)))
