"""`make planning`, second part: the designs that `helios plan` chooses, built for a ULX3S and run.

The design files of examples/ are among them, and get a table of their own.
"""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from helios_hdl import Design, HeliosWarning
from helios_hdl.design.file.format import round_period_of
from helios_hdl.flow.area.estimate import estimated_luts
from helios_hdl.graph.stim.loops import longest_loop
from helios_hdl.shots.codec import BeatCodec
from helios_sim import plan
from helios_sim.planning.wording import core_of, mode_of
from helios_sim.simulation import simulate

from .common import ROOT, table, ulx3s_bitstream
from .data import DATA, require_data
from .rates import ROUNDS
from .scores import SEED

EXAMPLES = ROOT / "examples"
#: Planned here, for a round every microsecond.
OTHERS = [
    DATA / "circuits" / "heavy_hex_d5.stim",
    DATA / "circuits" / "si1000_d5_p0.002.stim",
    DATA / "circuits" / "lattice_surgery_d5.stim",
    ROOT / "benchmarks" / "inputs" / "no_reset.stim",
]


def measured(file: Path) -> dict[str, Any]:
    """The figures of one design file. The shots are of another seed than `plan` used."""
    design = Design.from_file(file)
    mhz = design.settings["clock"]
    period = round_period_of(design.settings)
    listing = BeatCodec.of(design.plan).listing
    can_run_on = design.folded and design.window and longest_loop(design.source.origin)

    def run(wanted: int, rounds: int) -> Any:
        length = listing.length_near(wanted) if can_run_on else listing.length
        each = Design.from_file(file, rounds=length) if can_run_on else design
        return simulate(each, shots=-(-rounds // length), seed=SEED, round_period=period)

    built = ulx3s_bitstream(design, mhz)
    shown = ("folded", "incremental", "window", "commit", "correlated", "passes")
    options = {name: getattr(design, name) for name in shown}
    reaction = run(listing.length, 10 * ROUNDS).cycles_mean
    return {
        "Core, W/C": core_of(options),
        "Hints": mode_of(options),
        "Maximum weight": design.graph.max_weight,
        "LUT4s of the decoder, estimated": estimated_luts(design.plan, "ecp5"),
        "LUT4s of the bitstream": built["luts"],
        "Clock, MHz": f"{mhz:g}",
        "Routed limit, MHz": f"{built['fmax_mhz']:.1f}",
        "Mean reaction": f"{reaction:.0f} cycles, {reaction / mhz:.2f} µs",
        "Overflows": run(ROUNDS, ROUNDS).overflows,
    }


def _table(name: str, first: str, rows: dict[str, dict[str, Any]]) -> None:
    header = [first, *next(iter(rows.values()))]
    table(name, header, [[f"`{title}`", *figures.values()] for title, figures in rows.items()])


def planned(circuit: Path) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        plan(circuit, file := Path(folder, "plan.toml"), round_time="1us", chip="ulx3s")
        return measured(file)


if __name__ == "__main__":
    require_data("heavy_hex", "si1000_d5", "lattice_surgery")
    warnings.simplefilter("ignore", HeliosWarning)
    _table(
        "planning-examples", "Design", {file.name: measured(file) for file in sorted(EXAMPLES.glob("*.toml"))}
    )
    _table("planning-routed", "Circuit", {circuit.stem: planned(circuit) for circuit in OTHERS})
