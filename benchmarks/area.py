"""`make planning`, first part: the quick estimate of area against synthesis.

It also prints the coefficients that fit best, for `helios_hdl/flow/estimate.py`. Those are fitted to the
designs of `FITTED` alone, so the designs of `HELD_OUT` are a fair check.
"""

import warnings
from typing import Any

import numpy as np
import stim
from scipy.optimize import nnls

from examples.patches import patches
from helios_hdl import Design, Graph, HeliosWarning
from helios_hdl.design.config import flag_of, split_options
from helios_hdl.flow.area.chips import least_area
from helios_hdl.flow.area.estimate import LUTS_FOR_EACH, estimated_block_rams, estimated_luts, things_in

from .circuits import memory, with_heralds
from .common import synthesized, table
from .data import DATA, require_data
from .scores import ONE_PASS

TWO_PASSES: dict[str, Any] = {"correlated": True}
#: Each is the name of a circuit, and the options of a design.
Cases = list[tuple[str, dict[str, Any]]]
FAMILIES = ("xcup", "ecp5")
#: A design with more state than this takes too long to synthesize flat, and fits no ECP5.
_MOST_FLAT = 5000


def _circuit(name: str) -> stim.Circuit:
    code, _, distance = name.partition(" d=")
    if not distance:
        return stim.Circuit.from_file(DATA / f"{name}.stim")
    if code == "heralds":
        return with_heralds(memory(int(distance), 8, 0.002), 0.01, 0.5)
    if code.endswith(" x"):
        return patches([int(distance)] * int(code.removesuffix(" x")), "zx", rounds=8)
    codes = {
        "rotated": "surface_code:rotated_memory_z",
        "unrotated": "surface_code:unrotated_memory_z",
        "repetition": "repetition_code:memory",
    }
    return memory(int(distance), 8, 0.001, codes[code])


def _folded(window: int, commit: int, **options: Any) -> dict[str, Any]:
    return {"folded": True, "window": window, "commit": commit} | options


FITTED: Cases = [
    ("repetition d=3", _folded(6, 3)),
    ("repetition d=15", _folded(45, 30, max_weight=8)),
    ("rotated d=3", _folded(6, 3, **ONE_PASS)),
    ("rotated d=3", _folded(6, 3, **TWO_PASSES, max_weight=24)),
    ("rotated d=3", _folded(6, 3, **ONE_PASS, runtime_weights=True)),
    ("rotated d=3", _folded(6, 3, confidence=True, fifo_depth=128, correction=True)),
    ("heralds d=3", _folded(6, 3, erasures=True, measurements=True)),
    ("rotated d=5", _folded(10, 5, max_weight=8)),
    ("rotated d=5", _folded(8, 3, **TWO_PASSES)),
    ("rotated d=5", _folded(20, 10, **ONE_PASS, confidence=True)),
    ("rotated d=7", _folded(14, 7, **ONE_PASS)),
    ("rotated d=11", _folded(22, 11, **TWO_PASSES)),
    ("rotated d=17", _folded(34, 17, **ONE_PASS)),
    ("circuits/heavy_hex_d5", _folded(10, 5, **ONE_PASS)),
    ("circuits/cnot_by_surgery_d3", _folded(5, 2)),
    ("rotated d=3", _folded(4, 1, incremental=True)),
    ("rotated d=7", _folded(11, 4, **ONE_PASS, incremental=True)),
    ("repetition d=5", {"window": 10, "commit": 5}),
    ("repetition d=9", {"erasures": True, "confidence": True}),
    ("rotated d=3", {"window": 6, "commit": 3, "max_weight": 8}),
    ("rotated d=3", {"window": 5, "commit": 2, **TWO_PASSES}),
    ("rotated d=5", {"window": 8, "commit": 3, **ONE_PASS}),
    ("sycamore/circuit_noisy", {**ONE_PASS, "runtime_weights": True}),
    ("sycamore/circuit_noisy", {"max_weight": 24}),
    ("sycamore/circuit_noisy", {"pe": "paper"}),
]
HELD_OUT: Cases = [
    ("unrotated d=3", _folded(6, 3, **TWO_PASSES, measurements=True)),
    ("circuits/si1000_d5_p0.002", _folded(10, 5, **ONE_PASS, max_weight=12, runtime_weights=True)),
    ("circuits/lattice_surgery_d5", _folded(10, 5)),
    ("rotated d=15", _folded(45, 30, max_weight=12)),
    ("circuits/si1000_d5_p0.002", _folded(7, 2, **ONE_PASS, incremental=True)),
    ("rotated d=7", {"window": 11, "commit": 4, **ONE_PASS}),
    ("repetition d=25", _folded(50, 25)),
    ("unrotated d=3", {"window": 6, "commit": 3, **ONE_PASS}),
    ("circuits/si1000_d3_p0.002", TWO_PASSES),
]
INCREMENTAL: dict[str, Any] = {"incremental": True, **ONE_PASS}
TILED_FITTED: Cases = [
    ("rotated d=5", _folded(10, 5, tile=4)),
    ("rotated d=5", _folded(10, 5, tile=6, **ONE_PASS, runtime_weights=True)),
    ("rotated d=7", _folded(8, 1, tile=8, **INCREMENTAL)),
    ("rotated d=9", _folded(18, 9, tile=8, **TWO_PASSES)),
    ("rotated d=11", _folded(15, 4, tile=12, incremental=True)),
    ("rotated d=17", _folded(34, 17, tile=12, **INCREMENTAL)),
    ("circuits/heavy_hex_d5", _folded(10, 5, tile=4, **ONE_PASS)),
    ("4 x d=7", _folded(14, 7, tile=24, **INCREMENTAL)),
    ("25 x d=5", _folded(10, 5, tile=12, **INCREMENTAL)),
]
TILED_HELD_OUT: Cases = [
    ("repetition d=25", _folded(50, 25, tile=4)),
    ("circuits/lattice_surgery_d5", _folded(10, 5, tile=12, **INCREMENTAL)),
    ("rotated d=13", _folded(20, 7, tile=16, **INCREMENTAL)),
]


def design_of(name: str, options: dict[str, Any]) -> Design:
    reading, others = split_options(options)
    return Design(Graph.from_circuit(_circuit(name), **reading), **others)


def area_of(design: Design, family: str) -> dict[str, Any] | None:
    """Synthesized flat. A large design is extrapolated for UltraScale+, and left out for the ECP5."""
    if design.tile or least_area(design.plan)["flip_flops"] <= _MOST_FLAT:
        return synthesized(design, family=family, method="flat", route=False)
    return synthesized(design, method="shapes") if family == "xcup" else None


def _fit(cases: Cases, family: str, known: dict[str, float]) -> dict[str, float]:
    """The non-negative coefficients with the least squared relative error, beside those that are `known`."""
    designs = (design_of(*each) for each in cases)
    areas = [(design.plan, area) for design in designs if (area := area_of(design, family))]
    things = [things_in(plan, family) for plan, _ in areas]
    names = list(dict.fromkeys(name for own in things for name in own if name not in known))
    counts = np.array([[own.get(name, 0) for name in names] for own in things], np.float64)
    luts = np.array([area["luts"] for _, area in areas])
    explained = np.array([sum(known.get(name, 0) * count for name, count in own.items()) for own in things])
    found = nnls(counts / luts[:, None], 1 - explained / luts)[0]
    return {name: float(f"{value:.3g}") for name, value in zip(names, found, strict=True)}


def best_coefficients(family: str) -> dict[str, float]:
    """The things that only tiled cores have are fitted last, so they move no other design's estimate."""
    # Only one of these designs has a deep FIFO, which is too few to fit that.
    measured = {name: luts for name, luts in LUTS_FOR_EACH[family].items() if "FIFO" in name}
    untiled = measured | _fit(FITTED, family, measured)
    return {name: value for name, value in (untiled | _fit(TILED_FITTED, family, untiled)).items() if value}


def compare(title: str, fitted: Cases, held_out: Cases) -> None:
    rows = []
    for name, options in fitted + held_out:
        design = design_of(name, options)
        flags = " ".join(
            f"`{flag_of(key)}{f' {value}' * (value is not True)}`" for key, value in options.items()
        )
        row = [name.removeprefix("circuits/").removesuffix("/circuit_noisy"), flags]
        row.append("No" if (name, options) in held_out else "Yes")
        for family in FAMILIES:
            found = area_of(design, family)
            if found is None:
                row += ["", ""]
                continue
            is_flat = found["method"].startswith("synthesized")
            rams = found["block_rams"], estimated_block_rams(design.plan, family)
            assert not is_flat or abs(rams[0] - rams[1]) <= (2 if design.tile else 0), (name, rams)
            luts = found["luts"]
            mark = "" if is_flat else " (extrapolated)"
            row += [
                f"{float(f'{luts:.2g}'):,.0f}{mark}",
                f"{estimated_luts(design.plan, family) / luts - 1:+.0%}",
            ]
        rows.append(row)
    header = [
        "Circuit",
        "Options",
        "Fitted",
        "UltraScale+ LUTs",
        "Estimate off by",
        "ECP5 LUT4s",
        "Estimate off by",
    ]
    table(title, header, rows)


if __name__ == "__main__":
    require_data("sycamore/circuit", "heavy_hex", "surgery", "si1000_d3", "si1000_d5")
    warnings.simplefilter("ignore", HeliosWarning)
    print("The coefficients that fit best:", {family: best_coefficients(family) for family in FAMILIES})
    compare("planning-area", FITTED, HELD_OUT)
    compare("planning-tiled-area", TILED_FITTED, TILED_HELD_OUT)
