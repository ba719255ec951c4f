"""Reading a CSV as a spreadsheet saves it: any delimiter, a title above the header, its own numbers."""

import csv
import io
import re
from collections.abc import Collection
from decimal import Decimal, InvalidOperation
from typing import NamedTuple


class BadCell(ValueError):
    """A cell cannot be read. The message names its column and its value."""


class Row(NamedTuple):
    """One row below the header. `cells` are those of our columns, and `extras` those of the user's own."""

    line: int
    cells: dict[str, str]
    extras: list[str]
    delimiter: str

    def refuse(self, column: str, what: str) -> BadCell:
        return BadCell(f"its {column} is {self.cells[column][:40]!r}, and should be {what}")

    def _decimal(self, column: str, what: str) -> Decimal:
        text = self.cells[column]
        if self.delimiter == "," and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text):
            text = text.replace(",", "")
        elif re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) and self.delimiter != ",":
            raise self.refuse(column, "written without what may be a thousands separator")
        try:
            value = Decimal(re.sub(r"(?<=\d)[\s'](?=\d{3})", "", text).replace(",", "."))
        except InvalidOperation:
            raise self.refuse(column, what) from None
        if not value.is_finite():
            raise self.refuse(column, what)
        return value

    def number(self, column: str, most: float) -> float:
        what = f"a number from 0 to {most}"
        if not 0 <= (value := self._decimal(column, what)) <= most:
            raise self.refuse(column, what)
        return float(value)

    def whole(self, column: str, least: int = 0, most: int = 2**64) -> int:
        what = f"a whole number from {least}" + f" to {most:,}" * (most < 2**64)
        value = self._decimal(column, what)
        if not least <= value <= most or value != int(value):
            raise self.refuse(column, what)
        return int(value)

    def flag(self, column: str) -> bool:
        word = self.cells[column].lower()
        return word == "true" if word in ("true", "false") else bool(self.whole(column, 0, 1))


class Sheet(NamedTuple):
    """A whole CSV. `titles` are the rows above its header, from which our columns may be `missing`."""

    titles: list[list[str]]
    header_line: int
    extra_columns: list[str]
    missing: list[str]
    repeated: list[str]
    rows: list[Row]


def _records(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error:
        return []


def _plain(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.lower())


def read_sheet(text: str, columns: Collection[str], optional: Collection[str]) -> Sheet:
    """Parse a CSV. Its header is the row, under any delimiter, that names the most of our `columns`.

    The `optional` columns are ours too, but are never missing.
    """
    text = re.sub(r'(?i)\A\s*"?sep=."?.*', "", text)
    readings = {delimiter: _records(text, delimiter) for delimiter in ",;\t|"}
    _, position, delimiter = min(
        (
            (-len(set(map(_plain, cells)).intersection(columns)), position, delimiter)
            for delimiter, records in readings.items()
            for position, (_, cells) in enumerate(records[:50])
        ),
        default=(0, 0, ","),
    )
    records = readings[delimiter] or [(1, [])]
    header_line = records[position][0]
    body = records[position + 1 :]
    width = max(len(cells) for _, cells in records[position:])
    header, *table = ([*cells, *[""] * (width - len(cells))] for _, cells in records[position:])
    names = list(map(_plain, header))
    ours = [*columns, *optional]
    others = [at for at in range(width) if names[at] not in ours and any(row[at] for row in (header, *table))]
    return Sheet(
        titles=[cells for _, cells in records[:position]],
        header_line=header_line,
        extra_columns=[header[at] for at in others],
        missing=[column for column in columns if column not in names],
        repeated=[column for column in ours if names.count(column) > 1],
        rows=[
            Row(line, dict(zip(names, cells, strict=True)), [cells[at] for at in others], delimiter)
            for (line, _), cells in zip(body, table, strict=True)
        ],
    )
