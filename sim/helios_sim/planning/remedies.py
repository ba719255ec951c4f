"""When no design fits and keeps up: what would."""

from dataclasses import replace
from math import ceil

from helios_hdl.base.durations import microseconds
from helios_hdl.cli.summaries import merging_note
from helios_hdl.flow.area.board_chips import chip_of
from helios_hdl.flow.area.chips import BOARD_CHIPS, CHIPS, RESOURCES

from .pool import Pool
from .ranking import PACE, Candidate
from .target import FILL, LOAD, Target, usable_cycles
from .trials import StreamTrials
from .wording import core_of, mode_of

#: No FPGA runs these decoders faster, so a higher clock is no remedy.
_FASTEST_MHZ = 500


def _larger_chip(candidate: Candidate, target: Target) -> Target | None:
    """The same target on the smallest chip that holds a design, or on the whole of its own chip."""
    targets = (replace(target, chip=chip) for chip in (chip_of(target.chip.name), *CHIPS))
    return next((each for each in targets if not each.lacks(candidate.design.plan)), None)


def _chip_flag(target: Target) -> str:
    boards = [board for board, part in BOARD_CHIPS.items() if part == target.chip.name]
    return f"--chip {boards[0] if boards else target.chip.name.lower()}"


def _more_time(candidate: Candidate, target: Target, trials: StreamTrials) -> str | None:
    """A slower round and a faster clock, either of which lets a design keep up. None if it needs neither."""
    plan = candidate.design.plan
    period = usable_cycles(target.period_for(plan))
    if candidate.cycles_per_round <= period and trials.loses_no_round(plan, period, trials.proof_rounds):
        return None
    shortest = trials.shortest_period(plan)
    if shortest is None:
        return "less noise"
    cycles = ceil(shortest / LOAD)
    nanoseconds = ceil(1000 * cycles / target.clock_for(plan).mhz) + 1
    mhz = ceil(cycles / microseconds(target.round_time))
    faster = f", or a faster clock, --clock {mhz}, if your chip reaches that" if mhz <= _FASTEST_MHZ else ""
    return f"a slower round, --round-time {nanoseconds}ns{faster}"


def _why_too_slow(quickest: Candidate, pool: Pool) -> str:
    target, design = pool.target, quickest.design
    allowed = usable_cycles(quickest.cycles_available)
    cause = (
        f"No design that fits the {target.chip.name} keeps up with a round every {target.round_time}. The "
        f"quickest ({core_of(quickest.options)}, {mode_of(quickest.options)}) takes a mean of "
        f"{quickest.cycles_per_round:g} cycles a round (simulated), and at {quickest.clock_mhz:g} MHz it may "
        f"take {allowed:,} of its {quickest.cycles_available:,}, since {1 - LOAD:.0%} must stay spare."
    )
    remedies = [_more_time(quickest, target, pool.trials)]
    if quickest.failed == PACE:
        cause += " So it fails on its mean pace."
    elif not design.streams:
        cause += " That mean is enough, but its slowest block takes longer than the next one's rounds."
    else:
        cause += f" That mean is enough, but its FIFO of {design.fifo_depth:,} overflows, and loses a round."
        if "fifo_depth" in pool.kept and (
            backlog := pool.trials.backlog(design, allowed, pool.trials.proof_rounds)
        ):
            remedies.insert(0, f"a deeper FIFO, --fifo-depth {backlog + 1}")
    return f"{cause} It would keep up with {', or '.join(filter(None, remedies))}."


def _why_too_large(smallest: Candidate, pool: Pool) -> str:
    chip, lacking = pool.target.chip, str(smallest.failed)
    cause = (
        f"No design fits the {chip.name}. The smallest takes about {getattr(smallest, lacking):,} "
        f"{RESOURCES[lacking]} (estimated), and a decoder may take {FILL:.0%} of the chip's "
        f"{getattr(chip, lacking):,}."
    )
    larger = _larger_chip(smallest, pool.target)
    if larger is None:
        return f"{cause} It needs a larger chip than any that Helios knows, so use a smaller code."
    time = _more_time(smallest, larger, pool.trials)
    also = f" To keep up there, it also needs {time}." if time else ""
    if larger.chip.name == chip.name:
        # That flag also scales the LUTs that can be memory.
        whole = larger.chip
        for_memory = ceil(smallest.memory_luts / FILL) * whole.luts / (whole.memory_luts or whole.luts)
        luts = ceil(max(smallest.luts / FILL, for_memory))
        return f"{cause} It would fit with --luts {luts}, which this chip has.{also}"
    unscaled = " with no --luts" if chip != chip_of(chip.name) else ""
    return f"{cause} It would fit a larger chip, such as {_chip_flag(larger)}{unscaled}.{also}"


def why_nothing_works(pool: Pool) -> str:
    """A message with the test that failed, and the remedies. Each remedy has been checked on the model."""
    if fitting := [each for each in pool.candidates if each.fits]:
        # Of two that differ only in their FIFOs, the deeper came nearer.
        closest = min(
            fitting, key=lambda each: (each.cycles_per_round / each.clock_mhz, -each.design.fifo_depth)
        )
        message = _why_too_slow(closest, pool)
    else:
        closest = min(pool.candidates, key=lambda each: each.luts)
        message = _why_too_large(closest, pool)
    return " ".join([message, *merging_note(closest.design.plan)])
