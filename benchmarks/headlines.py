"""The README's table, which repeats some of the stored figures."""

from . import cases, processor_cases, rules_cases
from .cases import HEAVY, Core
from .common import markdown
from .exhibits import published
from .exhibits.paper import published_cycles
from .exhibits.results import on_an_ecp5, ratio
from .exhibits.rules import on_a_board
from .store import Figures, Store

_ROUTED = "Placed and routed; simulated"


def _noise(figures: Figures, core: Core, p: float | None = None) -> str:
    return f"Uniform circuit noise, {p or 0.001:.1%}: {figures[core.pace(p)]['fired']:.1%} of detectors fire"


def _real_noise(figures: Figures) -> list[list[str]]:
    def row(board: rules_cases.Board, rules: str | None = None) -> list[str]:
        found = on_a_board(figures, board)
        figure = (
            f"With a round every 1 µs, it answers a mean of {found['mean']:.2f} µs after the last, "
            f"in {found['luts']:,} LUT4s at {board.mhz} MHz"
        )
        if rules:
            errors = figures[rules_cases.of_heavy(rules_cases.HEAVY[rules])[0]]
            figure += f". It makes {ratio(errors)} times correlated PyMatching's errors"
        what = f"[The incremental core](docs/results.md#the-noise-of-real-chips) on a ULX3S: {board.title}"
        return [what, board.noise, figure, _ROUTED]

    return [
        row(rules_cases.ONE_PASS, "One pass"),
        row(rules_cases.ACCURATE, "Two passes, `--suspend`"),
        row(rules_cases.LARGER),
        row(rules_cases.LIGHT),
    ]


def _errors(figures: Figures) -> list[list[str]]:
    one, two = (" and ".join(ratio(figures[cases.BY_DISTANCE[d][mode]]) for d in (9, 11)) for mode in (0, 1))
    what = "[Logical errors](docs/results.md#accuracy) at d=9 and d=11"
    figure = f"{one} times correlated PyMatching's in one pass; {two} in two"
    return [[what, "Uniform circuit noise, 0.5%", figure, "Simulated"]]


def _routed(figures: Figures, core: Core, what: str) -> list[list[str]]:
    found = on_an_ecp5(figures, core)
    light = (
        f"A round every {found['period']:.2f} µs, in {found['luts']:,} LUT4s at {found['mhz']} MHz. "
        f"With a round every 1 µs, it answers a mean of {found['latency']:.2f} µs after the last"
    )
    heavy = f"A round every {figures[core.pace(HEAVY)]['shortest_period'] / found['mhz']:.2f} µs"
    title = f"[{what}](docs/results.md#area-and-clock) at d={core.d}, on an ECP5"
    return [
        [title, _noise(figures, core), light, _ROUTED],
        ["The same", _noise(figures, core, HEAVY), heavy, _ROUTED],
    ]


def _tiled(figures: Figures, core: Core, what: str) -> list[list[str]]:
    area = figures[core.area]
    light, heavy = (f"A mean of {figures[core.pace(p)]['cycles']:.1f} cycles a round" for p in (None, HEAVY))
    light += f", in {area['luts']:,} LUTs and {area['block_rams']} block RAMs"
    title = f"[{what}](docs/results.md#tiles) at d={core.d}, for UltraScale+"
    return [
        [title, _noise(figures, core), light, "Synthesized with Yosys; simulated"],
        ["The same", _noise(figures, core, HEAVY), heavy, "Simulated"],
    ]


def _processor(figures: Figures) -> list[list[str]]:
    area, pace = figures[processor_cases.AREAS[0]], figures[processor_cases.SIXTEEN_PACE]
    what = "[A processor](docs/results.md#a-processor) of 4 x 4 cells at d=5, for UltraScale+"
    figure = (
        f"A mean of {pace['cycles']:.1f} cycles a round on a random program, "
        f"in {area['luts']:,} LUTs and {area['block_rams']} block RAMs"
    )
    return [[what, "Uniform circuit noise, 0.1%", figure, "Synthesized with Yosys; simulated"]]


def _block(figures: Figures) -> list[list[str]]:
    def figure(p: float) -> str:
        fast, paper = (figures[cases.blocks(21, pe, p)]["mean"] for pe in cases.PES)
        return f"A mean of {fast:.1f} cycles. Our own build of the paper's PE takes {paper:.1f}"

    what = "[A block of 21 rounds](docs/paper-results.md#time) at d=21"
    light = f"{figure(0.001)}, and the paper reports {published_cycles(21, published.NS_PER_ROUND[21])}"
    return [
        [what, "Phenomenological, 0.1%", light, "Simulated"],
        ["The same", "Phenomenological, 1%", figure(cases.HEAVY_PHENOMENOLOGICAL), "Simulated"],
    ]


def headlines() -> str:
    figures = Figures(Store())
    rows = [
        *_real_noise(figures),
        *_errors(figures),
        *_routed(figures, cases.FOLDED[7], "The folded core"),
        *_tiled(figures, cases.TILED[12], "A tiled core"),
        *_tiled(figures, cases.HUNDRED, "A hundred memories on one core"),
        *_processor(figures),
        *_block(figures),
    ]
    return markdown(["What", "Noise model", "Figure", "How obtained"], rows)
