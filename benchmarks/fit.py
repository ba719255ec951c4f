"""`make fit`: the coefficients that fit best, for `LUTS_FOR_EACH` in helios_hdl/flow/area/estimate.py.

It also prints how far off the present and the new coefficients are for each design. The syntheses take about
an hour, and are kept in build/results while their RTL stays the same. After a change to one kind of core,
name its group, as in `make fit REFIT=incremental`. The other groups then keep their coefficients.
"""

import sys
import warnings
from collections.abc import Iterable, Sequence
from pprint import pprint

import numpy as np
from scipy.optimize import nnls

from helios_hdl import HeliosError, HeliosWarning
from helios_hdl.flow.area.chips import least_area
from helios_hdl.flow.area.estimate import LUTS_FOR_EACH, things_in

from .cases import HEAVY_HEX, SURGERY
from .common import RESULTS, markdown
from .decoders import (
    ONE_PASS,
    TWO_PASSES,
    Decoder,
    Heralded,
    Memory,
    Patches,
    dedicated,
    folded,
    incremental,
    processor,
)
from .measures.accuracy import SYCAMORE
from .measures.area import Area
from .store import Figures, Store

#: A design with more flip-flops than this takes too long to synthesize flat, and fits no ECP5.
_MOST_FLAT = 5000


def _repetition(d: int) -> Memory:
    return Memory(d, 8, code="repetition_code:memory")


_WINDOWED = [
    folded(_repetition(3), 6, 3),
    folded(_repetition(15), 45, 30, max_weight=8),
    folded(Memory(3), 6, 3, **ONE_PASS),
    folded(Memory(3), 6, 3, **TWO_PASSES, max_weight=24),
    folded(Memory(3), 6, 3, **ONE_PASS, runtime_weights=True),
    folded(Memory(3), 6, 3, confidence=True, fifo_depth=128, correction=True),
    folded(Heralded(3, 8, 0.002), 6, 3, erasures=True, measurements=True),
    folded(Memory(5), 10, 5, max_weight=8),
    folded(Memory(5), 8, 3, **TWO_PASSES),
    folded(Memory(5), 20, 10, **ONE_PASS, confidence=True),
    folded(Memory(7), 14, 7, **ONE_PASS),
    folded(Memory(11), 22, 11, **TWO_PASSES),
    folded(Memory(17), 34, 17, **ONE_PASS),
    folded(HEAVY_HEX, 10, 5, **ONE_PASS),
    folded(SURGERY, 5, 2),
    dedicated(_repetition(5), window=10, commit=5),
    dedicated(_repetition(9), erasures=True, confidence=True),
    dedicated(Memory(3), window=6, commit=3, max_weight=8),
    dedicated(Memory(3), window=5, commit=2, **TWO_PASSES),
    dedicated(Memory(5), window=8, commit=3, **ONE_PASS),
    dedicated(SYCAMORE, **ONE_PASS, runtime_weights=True),
    dedicated(SYCAMORE, max_weight=24),
    dedicated(SYCAMORE, pe="paper"),
]
_INCREMENTAL = [
    incremental(Memory(3), 4, 1),
    incremental(Memory(7), 11, 4, **ONE_PASS),
    incremental(Memory(5), 7, 2, **ONE_PASS),
    incremental(Memory(5), 7, 2, **ONE_PASS, suspend=True),
    incremental(Memory(5), 7, 2, **ONE_PASS, measurements=True, soft_bits=2),
    incremental(Memory(3), 5, 2, **ONE_PASS, suspend=True),
]
_TILED = [
    folded(Memory(5), 10, 5, tile=4),
    folded(Memory(5), 10, 5, tile=6, **ONE_PASS, runtime_weights=True),
    incremental(Memory(7), 8, 1, tile=8, **ONE_PASS),
    folded(Memory(9), 18, 9, tile=8, **TWO_PASSES),
    incremental(Memory(11), 15, 4, tile=12),
    incremental(Memory(17), 34, 17, tile=12, **ONE_PASS),
    folded(HEAVY_HEX, 10, 5, tile=4, **ONE_PASS),
    incremental(Patches(7, count=4, bases="zx"), 14, 7, tile=24, **ONE_PASS),
    incremental(Patches(5, count=25, bases="zx"), 10, 5, tile=12, **ONE_PASS),
]
_PROCESSORS = [processor(2, 3), processor(6, 3), processor(4, 3, tile=16), processor(2, 5, commit=10)]
#: Each group fits only the things that those before it lack, so it moves no earlier design's estimate. The
#: dedicated arrays are in the first.
GROUPS = {"windowed": _WINDOWED, "incremental": _INCREMENTAL, "tiled": _TILED, "processors": _PROCESSORS}

#: How many of each thing a design has, and its LUTs.
Sample = tuple[dict[str, float], int]


def _priced(things: dict[str, float], coefficients: dict[str, float]) -> float:
    return sum(count * coefficients[name] for name, count in things.items() if name in coefficients)


def _had_by(designs: Iterable[dict[str, float]]) -> list[str]:
    """The names of the things that any of these designs has, given how many of each they have."""
    return list(dict.fromkeys(name for things in designs for name, count in things.items() if count))


def fit(samples: list[Sample], known: dict[str, float]) -> dict[str, float]:
    """The `known` coefficients, and for all other things those with the least squared relative error.

    None is negative. One that comes out as zero is kept, since the estimate refuses a thing that has none. A
    thing that no sample has is left for a later group.
    """
    names = [name for name in _had_by(things for things, _ in samples) if name not in known]
    counts = np.array([[things.get(name, 0) / luts for name in names] for things, luts in samples])
    unexplained = [1 - _priced(things, known) / luts for things, luts in samples]
    found = nnls(counts, unexplained)[0]
    return known | {name: float(f"{value:.3g}") for name, value in zip(names, found, strict=True)}


def _samples(decoders: list[Decoder], family: str) -> dict[Decoder, Sample]:
    """Synthesized flat. A large design is extrapolated for UltraScale+, and left out for the ECP5."""
    store = Store(RESULTS / "fit.json")
    samples = {}
    for decoder in decoders:
        design = decoder.design
        is_flat = design.tile or design.machine or least_area(design.plan)["flip_flops"] <= _MOST_FLAT
        if is_flat or family == "xcup":
            case = Area(decoder, "flat" if is_flat else "shapes", family)
            if reason := store.why_stale(case):
                print(f"{case}: {reason}", flush=True)
                store.measure(case)
            samples[decoder] = things_in(design.plan, family), Figures(store)[case]["luts"]
    return samples


def _report(family: str, names: Sequence[str]) -> None:
    present = LUTS_FOR_EACH[family]
    # Only one of these designs has a deep FIFO, which is too few to fit that.
    best = {thing: luts for thing, luts in present.items() if "FIFO" in thing}
    samples: dict[Decoder, Sample] = {}
    for name, decoders in GROUPS.items():
        if name in names:
            own = _samples(decoders, family)
            best = fit(list(own.values()), best)
            samples |= own
        else:
            had = _had_by(things_in(decoder.design.plan, family) for decoder in decoders)
            best = {thing: present[thing] for thing in had} | best
    rows = []
    for decoder, (things, luts) in samples.items():
        estimates = _priced(things, present), _priced(things, best)
        rows.append([decoder, luts, *(f"{estimate / luts - 1:+.0%}" for estimate in estimates)])
    print(markdown([f"Design, for {family}", "LUTs", "Now off by", "Refitted, off by"], rows))
    pprint({family: present | best}, sort_dicts=False)


def main(names: Sequence[str]) -> None:
    for name in names:
        if name not in GROUPS:
            raise HeliosError(f"No group is called {name!r}. Choose among: {' '.join(GROUPS)}.")
    for family in LUTS_FOR_EACH:
        _report(family, names or list(GROUPS))


if __name__ == "__main__":
    warnings.simplefilter("ignore", HeliosWarning)
    try:
        main(sys.argv[1:])
    except HeliosError as error:
        sys.exit(str(error))
