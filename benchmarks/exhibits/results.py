"""The tables of docs/results.md."""

from collections.abc import Callable
from typing import Any

from helios_hdl import HeliosError

from .. import cases, rules_cases
from ..cases import HEAVY, Core
from ..common import markdown, with_margin
from ..measures.area import Area, Estimate, Routed
from ..measures.case import Case, Values
from ..measures.speed import Latency
from ..store import Figures

Row = list[Any]
HOW = {"flat": "Synthesized", "shapes": "Extrapolated"}
_SPEED = ["Core", "d", "Mean cycles a round", "Shortest period", "Mean latency", "Worst seen"]


def ratio(errors: Values) -> str:
    return with_margin(errors["over_correlated"])


def _off_by(estimate: int, true: int) -> str:
    return f"{estimate / true - 1:+.1%}"


def _speed(figures: Figures, core: Core, p: float | None) -> Row:
    pace, case = figures[core.pace(p)], Latency(core.decoder, p)
    latency = figures[case]
    reacts = [f"{latency['mean']:,.0f}", latency["worst"]]
    if latency["loses_rounds"] or pace["shortest_period"] > case.period:
        reacts = ["Loses rounds", None]
    return [core.title, core.d, f"{pace['cycles']:.1f}", pace["shortest_period"], *reacts]


def speed(figures: Figures) -> str:
    return markdown(_SPEED, figures.rows(lambda core: _speed(figures, core, None), cases.CORES))


def heavy(figures: Figures) -> str:
    runs = [*((core, HEAVY) for core in cases.UNDER_HEAVY_NOISE), (cases.FOR_SI1000, None)]
    return markdown(_SPEED, figures.rows(lambda run: _speed(figures, *run), runs))


def fired(figures: Figures) -> str:
    noises = {
        "Uniform, 0.1%, d=7": cases.FOLDED[7].pace(),
        "Uniform, 0.4%, d=7": cases.FOLDED[7].pace(HEAVY),
        "SI1000, 0.2%, d=7": cases.FOR_SI1000.pace(),
        "Recorded on Sycamore, d=3": cases.BY_CIRCUIT["Sycamore, d=3, recorded"][0],
    }
    rows = figures.rows(lambda noise: [noise, f"{figures[noises[noise]]['fired']:.1%}"], noises)
    return markdown(["Noise", "Detectors that fire"], rows)


def bound(figures: Figures) -> str:
    cores = (cases.DEDICATED[5], cases.FOLDED[5], cases.INCREMENTAL[5])
    rows = figures.rows(lambda core: [core.title, figures[Latency(core.decoder)]["bound"]], cores)
    return markdown(["Core, at d=5", "`most_cycles`"], rows)


def area(figures: Figures) -> str:
    def row(core: Core) -> Row:
        found = figures[core.area]
        return [core.title, core.d, found["luts"], found["flip_flops"], HOW[core.method]]

    return markdown(["Core", "d", "LUTs", "Flip-flops", "How obtained"], figures.rows(row, cases.CORES))


def options(figures: Figures) -> str:
    def row(title: str) -> Row:
        found, plain = figures[cases.OPTION_AREAS[title]], figures[cases.FOLDED[5].area]
        return [title, *(f"{found[key] / plain[key] - 1:+.0%}" for key in ("luts", "flip_flops"))]

    return markdown(["Option", "LUTs", "Flip-flops"], figures.rows(row, cases.OPTION_AREAS))


def on_an_ecp5(figures: Figures, core: Core) -> Values:
    """The routed figures of a core, with its shortest period and its mean latency in microseconds."""
    mhz, routed = cases.ON_AN_ECP5[core], figures[Routed(core.decoder)]
    latency = figures[Latency(core.decoder, period=mhz)]
    period = figures[core.pace()]["shortest_period"]
    if routed["fmax_mhz"] < mhz or period > mhz or latency["loses_rounds"]:
        raise HeliosError(f"{core.decoder} fails at {mhz} MHz. Change its clock in benchmarks/cases.py.")
    return routed | {"mhz": mhz, "period": period / mhz, "latency": latency["mean"] / mhz}


def ecp5(figures: Figures) -> str:
    def row(core: Core) -> Row:
        found = on_an_ecp5(figures, core)
        clocks = [f"{found['fmax_mhz']:.1f}", found["mhz"]]
        times = [f"{found[key]:.2f} µs" for key in ("period", "latency")]
        return [core.title, core.d, found["luts"], *clocks, *times]

    header = ["Core", "d", "LUT4s", "Routed limit, MHz", "Clock, MHz"]
    return markdown([*header, "Shortest period", "Mean latency"], figures.rows(row, cases.ON_AN_ECP5))


def circuits(figures: Figures) -> str:
    def row(title: str) -> Row:
        modes = [figures[case] for case in cases.BY_CIRCUIT[title]]
        theirs = modes[0]["correlated_matching"]
        plain = f"{modes[0]['plain_matching'] / theirs:.2f}"
        return [title, f"{theirs:,} of {modes[0]['shots']:,}", plain, *map(ratio, modes)]

    header = ["Circuit", "Correlated PyMatching's errors", "Plain PyMatching", *cases.MODES]
    return markdown(header, figures.rows(row, cases.BY_CIRCUIT))


def distances(figures: Figures) -> str:
    def row(d: int) -> Row:
        one, two = (figures[case] for case in cases.BY_DISTANCE[d])
        return [d, f"{one['correlated_matching']:,} of {one['shots']:,}", ratio(one), ratio(two)]

    header = ["d", "Correlated PyMatching's errors", "One pass", "Two passes"]
    return markdown(header, figures.rows(row, cases.BY_DISTANCE))


def windows(figures: Figures) -> str:
    rows = figures.rows(lambda title: [title, ratio(figures[cases.BY_WINDOW[title]])], cases.BY_WINDOW)
    return markdown(["Core", "Errors"], rows)


def settings(figures: Figures) -> str:
    def row(title: str) -> Row:
        found, usual = figures[cases.BY_SETTING[title]], figures[cases.BY_CIRCUIT["SI1000, d=5"][1]]
        return [title, *(f"{found[key] / usual[key] - 1:+.0%}" for key in ("rate", "cycles"))]

    return markdown(["Option", "Logical error rate", "Mean cycles"], figures.rows(row, cases.BY_SETTING))


def pairs(figures: Figures) -> str:
    rows = figures.rows(lambda title: [title, figures[cases.FAULT_PAIRS[title]]["errors"]], cases.FAULT_PAIRS)
    found = figures[cases.FAULT_PAIRS["No hints"]]
    rows += [[f"{kind.title()} PyMatching", found[f"{kind}_matching"]] for kind in ("plain", "correlated")]
    return markdown(["Decoder", f"Pairs that fail, of {found['shots']:,}"], rows)


def end_to_end(figures: Figures) -> str:
    row = [figures[cases.END_TO_END][key] for key in ("shots", "undecoded", "errors", "correlated_matching")]
    header = ["Shots", "Wrong with no decoder", "With the Verilog", "With correlated PyMatching"]
    return markdown(header, [row])


def tiles(figures: Figures) -> str:
    def row(core: Core) -> Row:
        found, light, loud = figures[core.area], figures[core.pace()], figures[core.pace(HEAVY)]
        memories = "100 at d=5" if core == cases.HUNDRED else f"1 at d={core.d}"
        paces = [f"{pace['cycles']:.1f}" for pace in (light, loud)]
        return [memories, core.title, found["luts"], found["block_rams"], *paces]

    header = ["Memories", "Tile", "LUTs", "Block RAMs", "Mean cycles a round"]
    rows = figures.rows(row, [*cases.TILED.values(), cases.HUNDRED])
    return markdown([*header, "Under heavy noise"], rows)


def estimates(figures: Figures) -> str:
    def row(title: str) -> Row:
        case = cases.HELD_OUT[title]
        estimate = figures[Estimate(case.decoder)]["luts"]
        return [title, estimate, _off_by(estimate, figures[case]["luts"])]

    return markdown(["Design", "LUTs, estimated", "Off by"], figures.rows(row, cases.HELD_OUT))


def clocks(figures: Figures) -> str:
    routed: dict[str, Case] = {f"{core.title}, d={core.d}": Routed(core.decoder) for core in cases.ON_AN_ECP5}
    routed |= {
        f"Incremental, {board.title}; {board.noise}": board.placements[0] for board in rules_cases.BOARDS
    }

    def row(title: str) -> Row:
        estimate, built = figures[Estimate(routed[title].decoder, "ecp5")], figures[routed[title]]
        luts, mhz = estimate["luts"], estimate["clock_mhz"]
        clock = [f"{mhz:g}", f"{built['fmax_mhz'] - mhz:+.1f}"]
        return [title, luts, _off_by(luts, built["luts"]), *clock]

    header = ["Design", "LUT4s, estimated", "Off by", "Planned clock, MHz", "Routed margin, MHz"]
    return markdown(header, figures.rows(row, routed))


def extrapolation(figures: Figures) -> str:
    def row(title: str) -> Row:
        case = cases.EXTRAPOLATED[title]
        return [title, _off_by(figures[case]["luts"], figures[Area(case.decoder)]["luts"])]

    return markdown(["Design", "Extrapolation off by"], figures.rows(row, cases.EXTRAPOLATED))


def software(figures: Figures) -> str:
    def generation(title: str) -> Row:
        return [f"Generating the Verilog of {title}", f"{figures[cases.GENERATIONS[title]]['seconds']:.0f}"]

    rows = figures.rows(generation, cases.GENERATIONS)
    for decoder, key in (("the model", "model"), ("plain PyMatching", "matching")):
        task = f"Decoding {cases.THROUGHPUT.shots:,} shots of `-d 13` with {decoder}"
        rows.append([task, f"{figures[cases.THROUGHPUT][key]:.1f}"])
    return markdown(["Task", "Seconds"], rows)


def link(figures: Figures) -> str:
    found = figures[cases.LINK]
    row = [found["bits"], round(found["shots_a_second"]), f"{found['share_of_line']:.0%}"]
    return markdown(["Bits a shot", "Shots a second", "Of the line's rate"], [row])


def run(figures: Figures) -> str:
    everything = cases.cases_of()
    tools = sorted({tool for case in everything for tool in figures[case].get("tools", ())})
    minutes = round(sum(figures.entries[str(case)]["seconds"] for case in everything) / 60)
    header = ["Cases", "Minutes of one core", "Tools"]
    return markdown(header, [[len(everything), minutes, ", ".join(tools)]])


_EACH = (
    *(speed, bound, area, options, ecp5, circuits, distances, windows, settings, pairs, end_to_end),
    *(fired, heavy, tiles, estimates, clocks, software, link, extrapolation, run),
)
TABLES: dict[str, Callable[[Figures], str]] = {
    f"results-{each.__name__.replace('_', '-')}": each for each in _EACH
}
