"""`make docs`: the latest tables and plots of build/results go into docs/, and headlines into the README."""

import re
import shutil

from helios_hdl.base.files import write_together
from helios_hdl.design.register_map import REGISTERS

from .common import RESULTS, ROOT, markdown
from .paper import NS_PER_CYCLE

_TABLE = re.compile(r"<!-- ([\w-]+) -->\n((?:\|.*\n)*)")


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


def main() -> None:
    fresh = {path.stem: path.read_text() for path in RESULTS.glob("*.md")} | {"register-map": register_map()}
    write_together({page: _filled(page.read_text(), fresh) for page in ROOT.glob("docs/*.md")})
    for plot in RESULTS.glob("*.png"):
        shutil.copy(plot, ROOT / "docs" / "images")
    readme = ROOT / "README.md"
    write_together({readme: _filled(readme.read_text(), {"headlines": headlines()})})


if __name__ == "__main__":
    main()
