"""A program's operations and reports against time, and the map of its cells, as SVG."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from math import ceil
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from helios_hdl.graph.processor.grid import Grid
from helios_hdl.graph.processor.operations import Operation, Step, What

#: Sizes, in the units of the SVG. A row is a `_BLOCK` of operations, and below it a `_LANE` for each report.
_LEFT, _TOP, _BLOCK, _LANE, _GAP, _RADIUS = 70, 48, 28, 21, 10, 9
_LEAST_ROUND, _LEAST_WIDTH = 32, 1200
#: The page scrolls rather than shrink the chart further.
_LEAST_SCALE = 0.7
_LABELS = {Operation.PREPARE_X: "PX", Operation.PREPARE_Z: "PZ", Operation.INJECT: "inj"}
_LABELS |= {Operation.MEASURE_X: "MX", Operation.MEASURE_Z: "MZ"}
_PRODUCTS = {What.EAST: "XX", What.SOUTH: "ZZ"}


class _Mark(NamedTuple):
    """A report's line runs from `start` to `end`, in one `lane` of its row."""

    report: Any
    start: float
    end: float
    lane: int


def _add(parent: Element, tag: str, style: str = "", text: str | None = None, **values: Any) -> Element:
    shown = {
        name: f"{value:.1f}" if isinstance(value, float) else str(value) for name, value in values.items()
    }
    child = SubElement(parent, tag, shown | ({"class": style} if style else {}))
    child.text = text
    return child


def _runs(values: Iterable[Any]) -> Iterable[tuple[Any, int, int]]:
    """Each value that is not zero, with the start and the end of its run."""
    end = 0
    for value, run in groupby(values):
        start, end = end, end + len(list(run))
        if value:
            yield value, start, end


def _described(report: Any) -> tuple[str, str, str]:
    """A report's style, the text in its circle, and the text beside it."""
    if report["what"] == What.RUN:
        return ("", "", "end") if report["last"] else ("invalid", "!", "lost")
    product = _PRODUCTS.get(report["what"], "")
    style, name = (product, product or "final") if report["final"] else ("early", "early")
    return (f"{style} invalid", "!", name) if report["invalid"] else (style, str(int(report["value"])), name)


class Chart:
    """One shot. `arrivals` are its reports, and a round comes every `period` cycles, as its block ends."""

    def __init__(self, grid: Grid, rounds: Sequence[int], arrivals: Any, period: int) -> None:
        self._grid, self._period = grid, period
        self._steps: list[tuple[Step, ...]] = list(zip(*map(grid.steps, rounds), strict=True))
        self._length = len(rounds)
        duration = (arrivals["round"] + 1 + arrivals["cycles"] / period).max()
        self._unit = max(_LEAST_ROUND, _LEAST_WIDTH / duration)
        self._ticks, self._width = int(duration) + 1, ceil(self._x(duration)) + 60

        of_run = arrivals["what"] == What.RUN
        rows = [arrivals[~of_run & (arrivals["cell"] == cell)] for cell in range(grid.count)]
        self._marks = [self._in_lanes(row) for row in (*rows, arrivals[of_run])]
        self._tops = [_TOP]
        for cell, marks in enumerate(self._marks):
            lanes = max((mark.lane + 1 for mark in marks), default=0)
            self._tops.append(self._tops[-1] + _BLOCK * (cell < grid.count) + lanes * _LANE + 2 * _GAP)

    def _x(self, time: float) -> float:
        return float(_LEFT + time * self._unit)

    def _in_lanes(self, reports: Any) -> list[_Mark]:
        """Give each report the first lane in which it touches no other."""
        marks, ends = [], [0.0] * len(reports)
        for report in reports[reports["round"].argsort(kind="stable")]:
            start = self._x(report["round"] + 0.5)
            end = self._x(report["round"] + 1 + report["cycles"] / self._period)
            lane = next(lane for lane, taken in enumerate(ends) if taken < start)
            ends[lane] = end + 6 * _RADIUS
            marks.append(_Mark(report, start, end, lane))
        return marks

    def svg(self, lost: Iterable[int]) -> str:
        """`lost` are the rounds that the decoder had no room for."""
        width, height = self._width, self._tops[-1]
        least = f"min-width: {_LEAST_SCALE * width:.0f}px; min-height: {_LEAST_SCALE * height:.0f}px"
        svg = Element("svg", viewBox=f"0 0 {width} {height}", style=least)
        self._axes(svg)
        for number in lost:
            _add(svg, "rect", "lost", x=self._x(number), y=_TOP, width=self._unit, height=height - _TOP)
        for cell in range(self._grid.count):
            self._operations(svg, cell)
        for cell in range(self._grid.count):
            self._merges(svg, cell)
        for row, marks in enumerate(self._marks):
            for mark in marks:
                self._report(svg, mark, self._tops[row] + _GAP + _BLOCK * (row < self._grid.count))
        return tostring(svg, encoding="unicode")

    def _axes(self, svg: Element) -> None:
        _add(svg, "text", "name faint", "cycle", x=_LEFT - 16, y=14)
        _add(svg, "text", "name", "round", x=_LEFT - 16, y=_TOP - 12)
        for tick in range(self._ticks):
            x = self._x(tick)
            _add(svg, "line", "grid", x1=x, x2=x, y1=24, y2=self._tops[-1])
            if not tick % ceil(60 / self._unit):
                _add(svg, "text", "faint", f"{tick * self._period:,}", x=x, y=14)
            if tick < self._length:
                _add(svg, "text", "", str(tick), x=self._x(tick + 0.5), y=_TOP - 12)
        names = [*(f"cell {cell}" for cell in range(self._grid.count)), "run"]
        for name, top in zip(names, self._tops, strict=False):
            _add(svg, "line", "rule", x1=0, x2=self._width, y1=top, y2=top)
            _add(svg, "text", "name", name, x=_LEFT - 16, y=top + _GAP + _BLOCK / 2)

    def _block(self, svg: Element, style: str, cell: int, start: int, end: int) -> Element:
        width = (end - start) * self._unit
        return _add(
            svg, "rect", style, x=self._x(start), y=self._tops[cell] + _GAP, width=width, height=_BLOCK
        )

    def _operations(self, svg: Element, cell: int) -> None:
        middle = self._tops[cell] + _GAP + _BLOCK / 2
        for code, start, end in _runs(step.operation for step in self._steps[cell]):
            name = Operation(code).name.lower()
            _add(self._block(svg, name.split("_")[0], cell, start, end), "title", "", name)
            if code in _LABELS:
                _add(svg, "text", "", _LABELS[code], x=self._x(start + 0.5), y=middle)

    def _merges(self, svg: Element, cell: int) -> None:
        """Outline the cell's merged rounds, and join them to those of the next cell in each merge."""
        columns, top = self._grid.columns, self._tops[cell] + _GAP
        for (east, south, west, _), start, end in _runs(any(s.sides) and s.sides for s in self._steps[cell]):
            product = "XX" if east or west else "ZZ"
            self._block(svg, f"merge {product}", cell, start, end)
            _add(svg, "text", "", product, x=self._x(start + 1.5), y=top + _BLOCK / 2)
            if east or south:
                # Columns that merge at once cross each other's rows, so their joins are set apart.
                x = self._x(end - (cell % columns + 1) / (columns + 1) if south else end - 0.5)
                ends = top + _BLOCK, self._tops[cell + (columns if south else 1)] + _GAP
                _add(svg, "line", f"merge {product}", x1=x, x2=x, y1=ends[0], y2=ends[1])
                for y in ends:
                    _add(svg, "circle", f"merge {product}", cx=x, cy=y, r=4.5)

    def _report(self, svg: Element, mark: _Mark, top: int) -> None:
        style, value, name = _described(mark.report)
        y = top + 3 + (mark.lane + 0.5) * _LANE
        group = _add(svg, "g", f"report {style}")
        _add(
            group,
            "title",
            "",
            f"{mark.report['cycles']:,} cycles after the beat of round {mark.report['round']}",
        )
        _add(group, "path", d=f"M{mark.start:.1f} {top}V{y}H{mark.end:.1f}")
        _add(group, "circle", cx=mark.end, cy=y, r=_RADIUS)
        _add(group, "text", "", value, x=mark.end, y=y)
        _add(group, "text", "faint beside", name, x=mark.end + _RADIUS + 4, y=y)


def map_of(grid: Grid) -> str:
    """The number of each cell, where it lies on the chip."""
    side, scale = 30, max(0.55, min(1.2, 3 / grid.rows))
    width, height = side * grid.columns, side * grid.rows
    svg = Element("svg", viewBox=f"0 0 {width} {height}", width=f"{scale * width:.0f}")
    for cell in range(grid.count):
        row, column = divmod(cell, grid.columns)
        _add(svg, "rect", "idle", x=side * column, y=side * row, width=side, height=side)
        _add(svg, "text", "", str(cell), x=side * (column + 0.5), y=side * (row + 0.5))
    return tostring(svg, encoding="unicode")
