"""The totals of a processor's simulation."""

from dataclasses import dataclass
from typing import Any

from helios_hdl.shots.report import Report


@dataclass(kw_only=True)
class ProcessorReport(Report):
    """A shot is one run of a program. The cycles are those from each readout's beat to its early report.

    Attributes
    ----------
    rounds
        The rounds of each shot.
    invalid
        The shots with an invalid report. They are logical errors too, as are those that lost a round.
    changed_readouts
        The valid readouts whose early value differs from their final one.
    merged_share
        The share of the cells that were in a merge, as a mean over all rounds.
    checked_shots
        `cluster_mismatches` counts among so many of the first shots. It is None if they were too long.
    fault_tolerant
        False if the program uses injected states.
    """

    rounds: int
    fault_tolerant: bool
    invalid: int = 0
    changed_readouts: int = 0
    merged_share: float = 0.0
    checked_shots: int = 0
    _shots: int = 0

    @property
    def shots(self) -> int:
        """How many shots there were."""
        return self._shots

    @property
    def readouts(self) -> int:
        """How many readouts were reported, in all the shots."""
        return self.histogram.total()

    def as_dict(self) -> dict[str, Any]:
        """The totals, under the keys of `helios simulate --json`."""
        names = ["rounds", "readouts", "invalid", "changed_readouts", "merged_share", "fault_tolerant"]
        names += ["checked_shots", "first_mismatches", "first_failures"]
        return super().as_dict() | {name: getattr(self, name) for name in names}
