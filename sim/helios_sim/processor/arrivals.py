"""A processor's reports as a table, in which each knows its shot, its whole round, and how long it took."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from helios_hdl.base.bits import Bits
from helios_hdl.design.payloads.processor import ROUND_BITS
from helios_hdl.graph.processor.operations import What
from helios_hdl.graph.processor.reports import Key

from ..results import StreamLog

_WRAP = 2**ROUND_BITS
#: The fields of the result port, with a `round` that does not wrap. `shot` counts from the first of an
#: `Arrivals`, and `cycles` from the beat of that round to the report.
_ARRIVAL = np.dtype(
    [(name, np.int64) for name in ("shot", "cycles", "what", "cell", "round")]
    + [(name, np.bool_) for name in ("value", "final", "invalid", "overflow", "unexplained", "last")]
)


class Arrivals:
    """Follows a stream of shots of `length` rounds, in memory that does not grow."""

    def __init__(self, length: int) -> None:
        self._length = length
        #: The clock edges of the latest beats, and how many beats came before those.
        self._departed = np.zeros(0, np.int64)
        self._forgotten = 0

    def of(self, log: StreamLog) -> Any:
        """The reports in the next log."""
        results, departed = log.results, np.concatenate([self._departed, log.departed])
        found = np.zeros(len(results.edges), _ARRIVAL)
        for name, rows in results.fields.items():
            found[name] = rows @ (1 << 8 * np.arange(rows.shape[1]))
        # A report speaks of the latest round with its low bits that had been sent when it came.
        sent = departed.searchsorted(results.edges, side="right") - 1
        found["shot"], latest = np.divmod(self._forgotten + sent, self._length)
        age = np.where(found["last"], 0, (latest - found["round"]) % _WRAP)
        found["round"], found["cycles"] = latest - age, results.edges - departed[sent - age]
        self._departed = departed[-_WRAP:]
        self._forgotten += len(departed) - len(self._departed)
        return found


def of_cells(arrivals: Any) -> Any:
    return arrivals[arrivals["what"] != What.RUN]


def finals_of(arrivals: Any) -> Any:
    return of_cells(arrivals[arrivals["final"]])


def readout_latencies(arrivals: Any) -> Any:
    """The cycles from each readout's beat to its early report."""
    return arrivals["cycles"][(arrivals["what"] == What.READOUT) & ~arrivals["final"]]


def final_values(arrivals: Any, keys: Sequence[Key], shots: int) -> Bits:
    """A row for each shot, with the final value of each of those reports. One that never came is 0."""
    column: dict[tuple[int, ...], int] = {key: number for number, key in enumerate(keys)}
    finals = finals_of(arrivals)
    ones = finals[finals["value"]]
    # One more column takes the reports that were not asked for.
    columns = [column.get(key, len(keys)) for key in ones[["what", "cell", "round"]].tolist()]
    values = np.zeros((shots, len(keys) + 1), np.bool_)
    values[ones["shot"], columns] = True
    return values[:, :-1]
