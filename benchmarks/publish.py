"""`make docs`: the stored figures go into the manual and the README, and so do the generated references."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from helios_hdl import HeliosError
from helios_hdl.base.files import write_together

from . import illustration, processor_cells, references
from .cases import cases_of
from .common import RESULTS, ROOT, save
from .exhibits import PLOTS, TABLES
from .headlines import headlines
from .measures.case import Case
from .store import Figures, Store, Unmeasured

#: A table that is generated: its name, and its lines.
TABLE = re.compile(r"<!-- ([\w-]+) -->\n((?:\|.*\n)*)")
Exhibit = TypeVar("Exhibit")


def _filled(page: Path, tables: dict[str, str]) -> str:
    return TABLE.sub(lambda found: f"<!-- {found[1]} -->\n{tables.get(found[1], found[2])}", page.read_text())


def _showing(
    exhibits: Mapping[str, Callable[[Figures], Exhibit]], store: Store, cases: Sequence[Case]
) -> Iterator[tuple[str, Exhibit]]:
    """Those of the exhibits that show one of these cases."""
    for name, make in exhibits.items() if cases else ():
        figures = Figures(store)
        exhibit = make(figures)
        if figures.read.intersection(cases):
            yield name, exhibit


def publish(store: Store, parts: Sequence[str]) -> None:
    """Publish some parts of the table, or all. The part "code" has no figure, and so needs no check."""
    measured = [part for part in parts if part != "code"]
    cases = cases_of(measured) if measured or not parts else []
    if stale := [case for case in cases if store.why_stale(case)]:
        raise HeliosError(
            f"The manual was not changed, since {len(stale)} of its figures are stale, such as {stale[0]}. "
            "Run `make results` first, or publish only the references with `make docs FROM=code`."
        )
    docs = ROOT / "docs"
    tables = dict(_showing(TABLES, store, cases)) | references.tables() | {"headlines": headlines()}
    plots = dict(_showing(PLOTS, store, cases))
    pages = {page: _filled(page, tables) for page in (*docs.glob("*.md"), ROOT / "README.md")}
    write_together(pages | {docs / name: text for name, text in references.files().items()})
    for name, drawing in plots.items():
        save(drawing, name, docs / "images")
    illustration.main()
    processor_cells.main()


def preview(store: Store, cases: Sequence[Case]) -> None:
    """Print the rows that these cases fill, and keep them in build/results with the plots that they fill."""
    figures = Figures(store, only=cases)
    for name, table in TABLES.items():
        with suppress(Unmeasured):
            text = table(figures)
            write_together({RESULTS / f"{name}.md": text})
            print(f"\n{name}\n{text}")
    for name, plot in PLOTS.items():
        with suppress(Unmeasured):
            save(plot(figures), name, RESULTS)
