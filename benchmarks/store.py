"""The stored figures: which are stale, measuring those again, and reading them for the manual."""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from helios_hdl import HeliosError
from helios_hdl.base.files import write_together

from .measures.case import Case, Values
from .measures.software import processor_seconds

FIGURES = Path(__file__).with_name("figures.json")
Key = TypeVar("Key")
Row = TypeVar("Row")


class Store:
    """A JSON file with an entry for each case: its stamp, its values, and the seconds that it took."""

    def __init__(self, path: Path = FIGURES) -> None:
        self._path = path

    def entries(self) -> dict[str, Any]:
        """Read anew each time, so that two runs of different parts can go side by side."""
        try:
            return json.loads(self._path.read_text())
        except FileNotFoundError:
            return {}
        except ValueError as error:
            raise HeliosError(f"{self._path} is damaged: {error}. Restore it, or delete it.") from None

    def _write(self, entries: dict[str, Any]) -> None:
        """With a line for each figure, so that a diff shows which ones changed."""
        lines = (f"{json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries))
        write_together({self._path: "{\n" + ",\n".join(lines) + "\n}\n"})

    def why_stale(self, case: Case) -> str | None:
        """None if the stored figure is current."""
        entry = self.entries().get(str(case))
        if entry is None:
            return "never measured"
        stamp = case.stamp()
        if entry["rtl"] != stamp["rtl"]:
            return "its RTL has changed"
        if entry["inputs"] != stamp["inputs"]:
            return "its inputs have changed"
        return None

    def measure(self, case: Case) -> None:
        start = processor_seconds()
        entry: dict[str, Any] = case.stamp() | {"values": case.measure()}
        entry["seconds"] = round(processor_seconds() - start)
        self._write(self.entries() | {str(case): entry})

    def keep_only(self, cases: Iterable[Case]) -> None:
        names = set(map(str, cases))
        self._write({name: entry for name, entry in self.entries().items() if name in names})


class Unmeasured(HeliosError):
    """A table or a plot needs a figure that is not there."""


class Figures:
    """The stored values, as the tables and the plots read them. `read` collects the cases that they ask for.

    With `only`, all other cases are hidden, and a row that needs one of those is left out.
    """

    def __init__(self, store: Store, only: Iterable[Case] | None = None) -> None:
        self.entries = store.entries()
        self.read: set[Case] = set()
        self._is_partial = only is not None
        if only is not None:
            self.entries = {name: self.entries[name] for name in map(str, only) if name in self.entries}

    def __getitem__(self, case: Case) -> Values:
        if str(case) not in self.entries:
            raise Unmeasured(f"{case} was never measured. Run `make results`.")
        self.read.add(case)
        return self.entries[str(case)]["values"]

    def rows(self, row: Callable[[Key], Row], keys: Iterable[Key]) -> list[Row]:
        if not self._is_partial:
            return [row(key) for key in keys]
        found = []
        for key in keys:
            with suppress(Unmeasured):
                found.append(row(key))
        if not found:
            raise Unmeasured("No row was measured.")
        return found
