"""`make tiles`: what a tiled core costs in area and in cycles, and whether it decodes as well."""

import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from examples.patches import patches
from helios_hdl import Design, Graph, HeliosWarning
from helios_hdl.base.bits import Bits
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.flow.area.chips import VU29P
from helios_hdl.graph.surface_code import NOMINAL_P
from helios_hdl.shots.codec import BeatCodec
from helios_sim import simulate
from helios_sim.noise import StimNoise, streamed
from helios_sim.pacing import cycles_a_round, deepest_backlog, shortest_period
from helios_sim.planning.target import FILL

from .circuits import scaled
from .common import draw_named, figure, save, synthesized, table, ulx3s_bitstream
from .data import require_data
from .folded import CIRCUITS, cases, wrong_shots
from .process import helios
from .rates import reaction
from .realtime import ASSUMED_MHZ, PUBLISHED
from .scores import ONE_PASS, SEED, compare, experiment, sampled

ULX3S_MHZ = 50
#: A stream is twenty experiments of this length.
LENGTH = 5000
#: We have this decoder's area, and no time a round that compares.
COLLISION_CLUSTERING_LUTS = 10_400
#: These circuits fail so rarely that a comparison at their own noise would take an hour.
_NOISIER = ("si1000_d7_p0.002", "lattice_surgery_d5")
_MOST_SHOTS = 100_000


class Workload(NamedTuple):
    """So many memories of one distance, which take the `bases` in turn."""

    patches: int
    d: int
    bases: str = "z"

    @property
    def name(self) -> str:
        return f"{self.patches} x d={self.d}" if self.patches > 1 else f"d={self.d}"

    def circuit(self, beats: int, p: float = NOMINAL_P) -> Any:
        return patches([self.d] * self.patches, self.bases, rounds=beats - 1, p=p)


D17, D25 = Workload(1, 17), Workload(1, 25)
TWELVE, HUNDRED = Workload(12, 7, "zx"), Workload(100, 5)
#: Each workload with the tile that suits it.
CHOSEN = {HUNDRED: 48, TWELVE: 24, D17: 12, D25: 12}
D17_TILES = (4, 8, 12, 24, 40)


@cache
def _graph(load: Workload) -> Graph:
    return Graph.from_circuit(load.circuit(17), folded=True)


@cache
def core(load: Workload, tile: int | None) -> Design:
    """Incremental, with hints, at C=d. The FIFO holds two batches or more."""
    sizes: dict[str, Any] = {"window": 2 * load.d, "commit": load.d, "fifo_depth": 32 if load.d < 17 else 64}
    return Design(_graph(load), folded=True, incremental=True, tile=tile, **sizes, **ONE_PASS)


def experiments(load: Workload, beats: int, count: int, p: float = NOMINAL_P) -> list[Bits]:
    codec = BeatCodec(core(load, CHOSEN[load]).plan.ports.description, beats)
    return [part.payloads for part in streamed(StimNoise(load.circuit(beats, p), codec, SEED), count)]


@cache
def stream(load: Workload) -> list[Bits]:
    """100,000 rounds. Every tile size takes the same beats."""
    return experiments(load, LENGTH, 20)


@cache
def pace(load: Workload, tile: int | None) -> float:
    return cycles_a_round(core(load, tile).plan, stream(load))


@cache
def area(load: Workload, tile: int | None) -> dict[str, Any]:
    return synthesized(core(load, tile), method="flat" if tile else "shapes")


def _mean_reaction(load: Workload, tile: int, period: int) -> float:
    """Over 200 experiments of 4d rounds."""
    return reaction(core(load, tile), experiments(load, 4 * load.d, 200), period).cycles_mean


def _shape(design: Design) -> list[int]:
    assert isinstance(design.plan, FoldedPlan)
    return [design.plan.tile.count, len(design.plan.tile.pes)]


def cost() -> None:
    rows = []
    for load, tile in CHOSEN.items():
        design = core(load, tile)
        shortest = shortest_period(design.plan, stream(load).copy, int(pace(load, tile)) - 1)
        assert shortest
        found = area(load, tile)
        rows.append([load.name, tile, *_shape(design), found["luts"], found["block_rams"]])
        rows[-1] += [f"{pace(load, tile):.1f}", shortest, round(_mean_reaction(load, tile, 2 * shortest))]
    header = ["Memories", "`--tile`", "Tiles", "PEs", "LUTs", "Block RAMs", "Mean cycles a round"]
    table("tiles-cost", [*header, "Shortest period with no overflow", "Mean reaction, cycles"], rows)


def on_the_ulx3s() -> None:
    """A round comes every microsecond."""
    tile = CHOSEN[D17]
    design = core(D17, tile)
    found = ulx3s_bitstream(design, ULX3S_MHZ)
    backlog = deepest_backlog(design.plan, stream(D17), ULX3S_MHZ)
    row = {
        "d": D17.d,
        "`--tile`": tile,
        "LUT4s": found["luts"],
        "Block RAMs": found["block_rams"],
        "Clock, MHz": f"{ULX3S_MHZ}, of {found['fmax_mhz']} routed",
        "Deepest backlog": f"{backlog} of {design.fifo_depth}" if backlog else "overflows",
        "Mean reaction": f"{_mean_reaction(D17, tile, ULX3S_MHZ) / ULX3S_MHZ:.0f} µs",
    }
    table("tiles-ulx3s", list(row), [list(row.values())])


def one_chip() -> None:
    """A qubit in a computation needs both its bases decoded, which is two memories' worth of core."""
    rows = []
    for load, tile in CHOSEN.items():
        found = area(load, tile)
        cores = {"LUTs": VU29P.luts / found["luts"], "Block RAM": VU29P.block_rams / found["block_rams"]}
        limit = min(cores, key=cores.__getitem__)
        qubits = int(FILL * cores[limit]) * load.patches // 2
        each = (2 * found[key] / load.patches for key in ("luts", "block_rams"))
        rows.append([load.d, round(next(each)), f"{next(each):.3g}", qubits, limit, -(-1000 // qubits)])
        rows[-1].append(f"{pace(load, tile):.0f} MHz")
    header = ["d", "LUTs for a qubit", "Block RAMs for a qubit", "Qubits on a VU29P", "Limited by"]
    table("tiles-chip", [*header, "VU29Ps for 1,000", "Clock for a mean of 1 µs a round"], rows)


def plot() -> None:
    rows: list[list[Any]] = [
        [
            tile or "None",
            *_shape(core(D17, tile)),
            *map(area(D17, tile).get, ("luts", "block_rams")),
            pace(D17, tile),
        ]
        for tile in (*D17_TILES, None)
    ]
    header = ["`--tile`", "Tiles", "PEs", "LUTs", "Block RAMs", "Mean cycles a round"]
    table("tiles-sizes", header, [[*row, f"{cycles:.1f}"] for *row, cycles in rows])

    drawing, (axis,) = figure(1, width=9)
    *tiled, whole = [(f"{row[2]} PEs", (row[3], row[5])) for row in rows]
    draw_named(axis, dict(tiled), "Tiled, with hints: LUTs synthesized, cycles simulated", "o-", "fast", 4)
    draw_named(axis, dict([whole]), "One tile, with hints: LUTs extrapolated, cycles simulated", "s", "paper")
    published = {name: (luts, ns * ASSUMED_MHZ / 1000) for name, (luts, ns) in PUBLISHED.items()}
    label = f"Published, read second-hand: their time a round, as cycles of {ASSUMED_MHZ} MHz"
    draw_named(axis, published, label, "D", "published")
    axis.axvline(
        COLLISION_CLUSTERING_LUTS, color="grey", ls=":", label="Collision Clustering's LUTs, second-hand"
    )
    axis.set(xscale="log", yscale="log", xlim=(3e3, 3e6), ylim=(1.5, 150))
    axis.set(xlabel="LUTs at d=17 (block RAM is not counted)", ylabel="Mean cycles a round")
    axis.legend(fontsize=8, loc="lower left")
    save(drawing, "tiles-against-luts")


def errors() -> None:
    """Tiles of a half, a quarter and an eighth of the sites, beside one tile, on the same shots."""
    rows = []
    for name, circuit, d, count, erasures in cases():
        if name.strip("`") in _NOISIER:
            name, circuit, count = f"{name}, twice the noise", scaled(circuit, 2), count // 20
        graph = Graph.from_circuit(circuit, heralded=erasures, drop_hyperedges=True)
        data = experiment("sycamore") if "sycamore" in name else sampled(circuit, min(count, _MOST_SHOTS))
        whole = Design(
            graph, folded=True, incremental=True, window=2 * d, commit=d, erasures=erasures, **ONE_PASS
        )
        untiled = wrong_shots(whole, data)
        sizes = sorted({max(len(whole.plan.pes) // parts, 1) for parts in (2, 4, 8)}, reverse=True)
        designs = [replace(whole, tile=size) for size in sizes]
        ratios = (str(compare(wrong_shots(design, data), untiled)) for design in designs)
        reports = [simulate(design, shots=2000, seed=SEED, round_period=10**6) for design in designs]
        mismatches = sum(report.cluster_mismatches or 0 for report in reports)
        rows.append(
            [
                name,
                len(untiled),
                int(untiled.sum()),
                ", ".join(map(str, sizes)),
                ", ".join(ratios),
                mismatches,
            ]
        )
        print(*rows[-1], flush=True)
    header = [
        "Circuit",
        "Shots",
        "Untiled errors",
        "`--tile`",
        "Errors over the untiled",
        "Cluster mismatches",
    ]
    table("tiles-errors", header, rows)


def software() -> None:
    """The first run compiles the model, and is not reported."""
    rows = []
    for count in (1, 25, 100):
        with TemporaryDirectory() as folder:
            Workload(count, 7).circuit(10**6 + 1).to_file(circuit := Path(folder, "patches.stim"))
            design = ["--circuit", circuit, "--correlated", "--folded", "--incremental", "--tile", 48]
            design += ["--window", 14, "--commit", 7]
            costs = [
                helios("generate", *design, "-o", Path(folder, "decoder.v")),
                helios("simulate", *design, "--repeat", 100, "--shots", 20, "--round-period", 2000),
            ]
        rows.append([count, *(f"{cost.seconds:.0f} s, {cost.megabytes:,} MB" for cost in costs)])
    table("tiles-software", ["Patches at d=7", "`generate`", "`simulate`, 2,000 rounds, checked"], rows[1:])


if __name__ == "__main__":
    warnings.simplefilter("ignore", HeliosWarning)
    require_data(*CIRCUITS)
    for part in (cost, one_chip, plot, errors, software, on_the_ulx3s):
        part()
