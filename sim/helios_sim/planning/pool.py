"""The designs that have been tried for one subject: building, measuring and testing each one once."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from helios_hdl.base import limits
from helios_hdl.base.errors import HeliosError
from helios_hdl.design.design import Design
from helios_hdl.design.file.format import key_of
from helios_hdl.design.manifest.making import fingerprint_of
from helios_hdl.graph.graph import STIM_MAX_WEIGHT

from .ranking import BACKLOG, PACE, Candidate, best_of
from .subjects import Subject, quietly
from .target import FILL, LOAD, Target, usable_cycles


class Pool:
    """Measures each design that the search proposes, and keeps them all.

    Parameters
    ----------
    subject
        What the designs are for.
    kept
        The options that the user gave, which every design keeps.
    target, prefer
    announce
        Is called before each design is tried.
    """

    def __init__(
        self,
        subject: Subject,
        kept: Mapping[str, Any],
        target: Target,
        prefer: str,
        announce: Callable[[], None],
    ) -> None:
        self.kept = kept
        self.target = target
        self.prefer = prefer
        self.subject = subject
        self.trials = subject.trials
        self.shape = subject.shape
        #: Why each design that could not be built was refused.
        self.refusals: list[HeliosError] = []
        self._announce = announce
        self._seen: dict[str, Candidate] = {}
        self._proven: set[Candidate] = set()
        self._backlog = cache(self.trials.backlog)

    @property
    def candidates(self) -> list[Candidate]:
        return list(self._seen.values())

    @property
    def working(self) -> list[Candidate]:
        return [each for each in self.candidates if each.works]

    def best(self) -> Candidate | None:
        """The best design so far that also keeps up over a long run."""
        while self.working:
            if self.proven(best := best_of(self.working, self.prefer)) is best:
                return best
        return None

    def excess(self, candidate: Candidate) -> float:
        """The factor by which a design is over its limit of LUTs or of cycles, whichever is more."""
        size = candidate.luts / self.target.chip.luts / FILL
        return max(size, candidate.cycles_per_round / candidate.cycles_available / LOAD)

    def _too_slow(self, design: Design, pace: float, period: int) -> str | None:
        """The test of speed that a design fails, if any."""
        if pace > usable_cycles(period):
            return PACE
        return None if self.trials.loses_no_round(design.plan, usable_cycles(period)) else BACKLOG

    def _measured(self, design: Design, options: dict[str, Any]) -> Candidate:
        plan = design.plan
        clock = self.target.clock_for(plan)
        period = self.target.period_for(plan)
        pace = self.trials.cycles_a_round(plan)
        lacking = self.target.lacks(plan)
        too_slow = self._too_slow(design, pace, period)
        # A design that falls behind is timed with rounds that are slow enough for it.
        timed_period = max(period, int(3 * pace)) if too_slow else period
        long_reactions = self.trials.long_reactions(plan, timed_period)
        return Candidate(
            design=design,
            options={key_of(name): value for name, value in options.items()},
            **self.target.area_of(plan),
            clock_mhz=clock.mhz,
            clock_method=clock.method,
            cycles_available=period,
            cycles_per_round=round(pace, 2),
            reaction_cycles=round(self.trials.reaction(plan, timed_period), 1),
            long_reaction_cycles=None if long_reactions is None else round(float(long_reactions.mean()), 1),
            fits=not lacking,
            keeps_up=not too_slow,
            failed=lacking or too_slow,
            logical_errors=None if lacking or too_slow else self.trials.logical_errors(plan),
        )

    def measure(self, proposal: Mapping[str, Any]) -> Candidate | None:
        """Measure a design, unless an earlier one is the same hardware. None if it cannot be built.

        If only its FIFO is too shallow, the same design with a deeper one is measured, and returned.
        """
        options = {"max_weight": STIM_MAX_WEIGHT, **proposal, **self.kept}
        self._announce()
        try:
            with quietly():
                design = self.subject.design_of(options)
            if (fingerprint := fingerprint_of(design.plan)) not in self._seen:
                self._seen[fingerprint] = self._measured(design, options)
        except HeliosError as error:
            self.refusals.append(error)
            return None
        found = self._seen[fingerprint]
        if self._may_deepen(found):
            # A longer run has a deeper backlog than this short one.
            backlog = self._backlog(found.design, usable_cycles(found.cycles_available))
            return self._with_fifo_for(found, backlog and 3 * backlog // 2) or found
        return found

    def vary(self, candidate: Candidate, **changes: Any) -> Candidate | None:
        """Measure a design that differs from a candidate in some options."""
        # The length has another name in a design file. It is the user's, so it is kept anyway.
        return self.measure(
            {name: value for name, value in candidate.options.items() if name != "rounds"} | changes
        )

    def _may_deepen(self, candidate: Candidate) -> bool:
        return candidate.failed == BACKLOG and candidate.design.streams and "fifo_depth" not in self.kept

    def _with_fifo_for(self, candidate: Candidate, backlog: int | None) -> Candidate | None:
        """The candidate with a deeper FIFO, whose depth is a power of two and more than the `backlog`.

        A backlog of None is one that no FIFO holds.
        """
        if backlog is None:
            return None
        depth = 1 << max(backlog, candidate.design.fifo_depth).bit_length()
        return self.vary(candidate, fifo_depth=depth) if depth <= limits.FIFO_DEPTH else None

    def proven(self, candidate: Candidate) -> Candidate | None:
        """The candidate if it also keeps up over a long run, or else one with a deeper FIFO that does.

        A candidate that loses a round there is changed to one that has failed, so it is not taken again.
        """
        if not candidate.works:
            return None
        period = usable_cycles(candidate.cycles_available)
        if candidate in self._proven or self.trials.loses_no_round(
            candidate.design.plan, period, self.trials.proof_rounds
        ):
            self._proven.add(candidate)
            return candidate
        candidate.keeps_up, candidate.failed = False, BACKLOG
        if not self._may_deepen(candidate):
            return None
        deeper = self._with_fifo_for(
            candidate, self.trials.backlog(candidate.design, period, self.trials.proof_rounds)
        )
        return self.proven(deeper) if deeper else None
