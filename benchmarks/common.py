"""What the benchmarks and the generated pages share: the checkout, tables and plots."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "build" / "results"
COLOURS = {"fast": "#0072b2", "paper": "#d55e00", "other": "#009e73", "published": "#222222"}


def markdown(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def cell(value: Any) -> str:
        return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)

    return "".join(f"| {' | '.join(map(cell, line))} |\n" for line in [header, ["---"] * len(header), *rows])


def save(drawing: Figure, name: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    drawing.savefig(folder / f"{name}.png", dpi=100, metadata={"Software": None})
    print(f"Wrote {(folder / name).relative_to(ROOT)}.png", flush=True)


def with_margin(found: list[float]) -> str:
    """A ratio and its margin, as `paired_ratio` gives them."""
    return "{:.2f} ± {:.2f}".format(*found)
