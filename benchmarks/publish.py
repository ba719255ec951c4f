"""`make docs`: the tables and plots of build/results go into docs/, and the headlines into the README.

Every result that the manual shows must be there, so that no old figure passes for a new one. To publish only
some benchmarks, name their targets: `make docs FROM="folded system"`. `FROM=code` needs no result, and writes
only what is generated from the source: the reference pages and the picture of the algorithm.
"""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from helios_hdl.base.files import write_together

from . import illustration, references
from .common import RESULTS, ROOT, markdown
from .paper import NS_PER_CYCLE

_TABLE = re.compile(r"<!-- ([\w-]+) -->\n((?:\|.*\n)*)")

_PLOT = re.compile(r"images/((?:accuracy|paper|luts|incremental|tiles)[\w-]*\.png)")
#: The name of a result starts with the target of the Makefile that makes it, except for these.
_MADE_BY = {"luts-against-time.png": "realtime", "end-to-end.md": "end-to-end"}


def _filled(page: str, tables: dict[str, str]) -> str:
    return _TABLE.sub(lambda found: f"<!-- {found[1]} -->\n{tables.get(found[1], found[2])}", page)


def _cell(table: str, column: str, *row: str) -> str:
    """From the manual. `row` is how the row starts."""
    text = next(
        found[2]
        for page in ROOT.glob("docs/*.md")
        for found in _TABLE.finditer(page.read_text())
        if found[1] == table
    )
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines())
    return next(cells for cells in rows if tuple(cells[: len(row)]) == row)[header.index(column)]


def headlines() -> str:
    def errors(column: str) -> str:
        return " and ".join(_cell("distances-errors", column, d) for d in ("9", "11"))

    def routed(column: str) -> str:
        return _cell("realtime-rates", column, "7", "One pass")

    def reacting(column: str) -> str:
        return _cell("incremental-ecp5", column, "9")

    def hundred(column: str) -> str:
        return _cell("tiles-cost", column, "100 x d=5")

    def block(pe: str) -> str:
        return _cell("paper-latency", f"Mean cycles, `{pe}`", "21")

    published = float(_cell("paper-latency", "ns a round, published", "21")) * 21 / NS_PER_CYCLE
    rows = [
        [
            "[Logical errors](docs/accuracy.md#as-the-code-grows) at d=9 and d=11",
            "Uniform circuit noise, 0.5%",
            f"{errors('One pass')} times correlated PyMatching's in one pass; {errors('Two passes')} in two",
            "Simulated",
        ],
        [
            "[Endless rounds](docs/realtime.md#keeping-up) at d=7, in one pass, on an ECP5",
            "Uniform circuit noise, 0.1%",
            f"A round every {routed('Shortest period with no overflow').partition(', ')[2]}, "
            f"in {routed('ECP5 LUT4s')} LUT4s. A machine's round takes about 1 µs",
            "Placed and routed; simulated",
        ],
        [
            "[Reaction time](docs/reaction.md#on-an-ecp5) at d=9, with `--incremental`, on an ECP5",
            "Uniform circuit noise, 0.1%",
            f"A mean of {reacting('Mean reaction').partition(', ')[2]} from the last round to the answer, in "
            f"{reacting('ECP5 LUT4s')} LUT4s",
            "Placed and routed; simulated",
        ],
        [
            "[A tiled core](docs/tiled-results.md#on-a-ulx3s) at d=17, on an ECP5",
            "Uniform circuit noise, 0.1%",
            f"It keeps up with a round every 1 µs, in {_cell('tiles-ulx3s', 'LUT4s', '17')} LUT4s and "
            f"{_cell('tiles-ulx3s', 'Block RAMs', '17')} block RAMs",
            "Placed and routed; simulated",
        ],
        [
            "[A hundred memories](docs/tiled-results.md#area-and-cycles) at d=5 on one core, for UltraScale+",
            "Uniform circuit noise, 0.1%",
            f"A mean of {hundred('Mean cycles a round')} cycles a round, in {hundred('LUTs')} LUTs and "
            f"{hundred('Block RAMs')} block RAMs",
            "Synthesized with Yosys; simulated",
        ],
        [
            "[A block of 21 rounds](docs/paper.md#time) at d=21",
            "Phenomenological noise, 0.1%",
            f"A mean of {block('fast')} cycles. Our own build of the paper's PE takes {block('paper')}, and "
            f"the paper reports {published:.1f}",
            "Simulated",
        ],
    ]
    return markdown(["What", "Noise model", "Figure", "How obtained"], rows)


def _target_of(result: str) -> str:
    return _MADE_BY.get(result) or re.split(r"[-.]", result)[0]


def _results(targets: Sequence[str]) -> list[str]:
    """The files of build/results that the manual shows, from those `targets` or from all. Each must exist."""
    manual = "".join(page.read_text() for page in sorted(ROOT.glob("docs/*.md")))
    shown = {f"{name}.md" for name, _ in _TABLE.findall(manual)} | set(_PLOT.findall(manual))
    known = sorted(set(map(_target_of, shown)))
    for target in set(targets) - set(known):
        sys.exit(f"No results come from {target!r}. Choose FROM among: {' '.join(known)}.")
    wanted = sorted(name for name in shown if _target_of(name) in set(targets or known) - {"code"})
    if missing := [name for name in wanted if not (RESULTS / name).is_file()]:
        needed = " ".join(sorted(set(map(_target_of, missing))))
        sys.exit(
            f"The manual was not changed, since build/results lacks {', '.join(missing)}.\n"
            f"Run `make {needed}` first, or name the benchmarks to publish, as in `make docs FROM=code`."
        )
    return wanted


def main(targets: Sequence[str]) -> None:
    results = _results(targets)
    docs = ROOT / "docs"
    tables = {
        name.removesuffix(".md"): (RESULTS / name).read_text() for name in results if name.endswith(".md")
    }
    tables |= references.tables()
    files: dict[Path, str | bytes] = {page: _filled(page.read_text(), tables) for page in docs.glob("*.md")}
    files |= {
        docs / "images" / name: (RESULTS / name).read_bytes() for name in results if name.endswith(".png")
    }
    write_together(files | {docs / name: text for name, text in references.files().items()})
    readme = ROOT / "README.md"
    write_together({readme: _filled(readme.read_text(), {"headlines": headlines()})})


if __name__ == "__main__":
    main(sys.argv[1:])
    illustration.main()
