"""`make docs`: the tables and plots of build/results go into docs/, and the headlines into the README.

Every result that the manual shows must be there, so that no old figure passes for a new one. To publish only
some benchmarks, name their targets: `make docs FROM="folded system"`. `FROM=code` needs no result, and writes
only what is generated from the source: the register map and the manifest's schema.
"""

import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from helios_hdl.base.files import write_together
from helios_hdl.design.manifest_schema import Manifest
from helios_hdl.design.register_map import REGISTERS

from .common import RESULTS, ROOT, markdown
from .paper import NS_PER_CYCLE

_TABLE = re.compile(r"<!-- ([\w-]+) -->\n((?:\|.*\n)*)")

_PLOT = re.compile(r"images/((?:accuracy|paper|luts)[\w-]*\.png)")
#: The name of a result starts with the target of the Makefile that makes it, except for these.
_MADE_BY = {"luts-against-time.png": "realtime", "end-to-end.md": "end-to-end", "register-map.md": "code"}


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


def register_map() -> str:
    rows = [[f"0x{at.offset:02X}", f"`{name}`", at.access, at.meaning] for name, at in REGISTERS.items()]
    return markdown(["Offset", "Name", "Access", "Meaning"], rows)


def headlines() -> str:
    def errors(mode: str) -> str:
        return _cell("accuracy-correlated", "SI1000 d=7", mode).partition(",")[0]

    def folded(column: str) -> str:
        return _cell("realtime-cost", column, "17", "One pass")

    def routed(column: str) -> str:
        return _cell("realtime-rates", column, "7", "One pass")

    published = float(_cell("paper-latency", "ns a round, published", "21")) * 21 / NS_PER_CYCLE
    rows = [
        [
            "[Logical errors](docs/accuracy.md#choosing-a-mode) in one and two passes, SI1000 d=7",
            f"{errors('`--correlated --passes 1`')} and {errors('`--correlated`')} of plain PyMatching's",
            f"Correlated PyMatching: {errors('PyMatching, `enable_correlations`')}",
            "Simulated",
        ],
        [
            "[Endless rounds](docs/realtime.md#keeping-up) of detectors at d=7, one pass, on an ECP5",
            f"A round every {routed('Shortest period with no overflow').partition(', ')[2]}, "
            f"in {routed('ECP5 LUT4s')} LUT4s",
            "A machine's round: about 1 µs",
            "Placed and routed; simulated",
        ],
        [
            "[The same](docs/realtime.md#area-and-cycles) at d=17, for UltraScale+",
            f"{folded('Mean cycles a round')} cycles a round, in {folded('LUTs, synthesized flat')} LUTs",
            "Local Clustering, read second-hand: about 190 cycles, in 252,000 with Vivado",
            "Synthesized with Yosys; simulated",
        ],
        [
            "[A block](docs/paper.md#time) at d=21, with the paper's noise at 0.1%",
            f"{_cell('paper-latency', 'Mean cycles, `fast`', '21')} cycles",
            f"The Helios paper: {published:.1f}",
            "Simulated",
        ],
    ]
    return markdown(["", "Helios HDL", "Compared with", "How obtained"], rows)


def manifest_schema() -> str:
    return json.dumps(Manifest.model_json_schema(), indent=1) + "\n"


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
    tables["register-map"] = register_map()
    files: dict[Path, str | bytes] = {page: _filled(page.read_text(), tables) for page in docs.glob("*.md")}
    files |= {
        docs / "images" / name: (RESULTS / name).read_bytes() for name in results if name.endswith(".png")
    }
    write_together(files | {docs / "manifest.schema.json": manifest_schema()})
    readme = ROOT / "README.md"
    write_together({readme: _filled(readme.read_text(), {"headlines": headlines()})})


if __name__ == "__main__":
    main(sys.argv[1:])
