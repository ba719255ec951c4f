"""The model of a processor's queue: the report of each lost round, and the reports that are not yet due."""

from typing import Any

import numpy as np

from helios_hdl.graph.processor.operations import What

from ..queue import Source
from .reporter import REPORT


class ReportingSource(Source):
    """A loss is told in a cycle that has no other report, so it delays nothing and can be added later."""

    def __init__(self, depth: int) -> None:
        super().__init__(depth)
        self._waiting = np.zeros(0, REPORT)
        #: The clock edge at which the latest loss was told, and whether that was in the present run.
        self._told_at = 0
        self._has_told = False

    def due(self, found: Any, losses: list[tuple[int, int]], linger: int) -> Any:
        """The reports up to `linger` edges from now. `losses` has each lost round's edge and number."""
        reports = np.concatenate([self._waiting, found]) if len(found) else self._waiting
        if losses:
            reports = self._with_losses(reports, losses)
        past = reports["edge"].searchsorted(self.now + linger, side="right")
        reports, self._waiting = reports[:past], reports[past:]
        if self._has_told or reports["overflow"].any():
            for report in reports:
                report["overflow"] |= self._has_told
                self._has_told = report["overflow"] and not report["last"]
        return reports

    def _with_losses(self, reports: Any, losses: list[tuple[int, int]]) -> Any:
        busy = set(reports["edge"].tolist())
        told = []
        for lost_at, number in losses:
            # A report that has not yet been put on the port tells of this loss too.
            if lost_at >= self._told_at - 1:
                self._told_at = lost_at + 2
                while self._told_at in busy:
                    self._told_at += 1
                told.append((self._told_at, What.RUN, 0, number, False, True, False, True, False, False))
        joined = np.concatenate([reports, np.array(told, REPORT)])
        return joined[joined["edge"].argsort()]
