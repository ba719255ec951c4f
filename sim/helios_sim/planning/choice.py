"""`plan`, the Python form of `helios plan`, and the `Choice` that it returns."""

import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import stim

from helios_hdl.base.arguments import checked
from helios_hdl.base.choices import PREFERENCES
from helios_hdl.base.errors import HeliosError, require_choice, require_integer, warn
from helios_hdl.base.files import require_apart, require_writable, write_together
from helios_hdl.base.progress import noting_if_slow, progress
from helios_hdl.design.cautions import cautions
from helios_hdl.design.design import Design
from helios_hdl.design.file.building import build, load_source, with_prior
from helios_hdl.design.file.format import PLAN_SEAL, SOURCES, key_of, sealed
from helios_hdl.design.file.reader import Request
from helios_hdl.design.file.writer import design_file_text, require_not_own
from helios_hdl.design.processors import path_of
from helios_hdl.flow.area.board_chips import chip_of
from helios_hdl.graph.processor.machine import Machine

from ..noise.other_noise import OtherNoise, load_noise
from . import wording
from .pool import Pool
from .ranking import Candidate
from .remedies import why_nothing_works
from .search import search
from .subjects import CircuitSubject, ProcessorSubject, Subject, quietly
from .target import Target
from .trials import TAIL_REACTIONS, Trials

_OF_A_MACHINE = ("processor", "noise")


@dataclass(frozen=True, kw_only=True)
class Choice:
    """What `plan` found. `str()` of it is the report that the command prints.

    Attributes
    ----------
    design : Design
        The decoder that was chosen.
    """

    design: Design
    _facts: dict[str, Any]
    _report: str

    def as_dict(self) -> dict[str, Any]:
        """All the figures, as `helios plan --json` gives them."""
        return dict(self._facts)

    def __str__(self) -> str:
        return self._report


@checked
def plan(
    circuit: stim.Circuit | stim.DetectorErrorModel | Machine | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    round_time: str | None,
    chip: str,
    prefer: str = "accuracy",
    clock: float | None = None,
    luts: int | None = None,
    seed: int = 0,
    sample_from: OtherNoise | None = None,
    **options: Any,
) -> Choice:
    """Choose a decoder that fits a chip and keeps up. If none does, raise `HeliosError` with what would.

    The result's `design` is the decoder that was chosen, and its `as_dict()` has the figures of
    `helios plan --json`. Printing the result gives the command's report.

    Parameters
    ----------
    circuit
        A Stim circuit, the path of one, a detector error model, or the `Machine` of a processor.
    output
        Where to write the design file.
    round_time
        The time from one round to the next, such as "1us".
    chip
        A board or a part, such as "ulx3s" or "xczu49dr".
    prefer
        "accuracy", "area" or "latency".
    clock, luts
        The clock in MHz and the number of LUTs, in place of the chip's.
    seed
        The seed of the shots on which designs are compared.
    sample_from
        As for `simulate`: a circuit or a model whose noise those shots have, such as a learned one.
    options
        Design options that every design keeps, such as `measurements=True`.
    """
    source: dict[str, Any] = {"dem" if isinstance(circuit, stim.DetectorErrorModel) else "circuit": circuit}
    if isinstance(circuit, Machine):
        source = {
            "processor": f"{circuit.rows}x{circuit.columns}",
            "distance": circuit.distance,
            "noise": circuit.noise,
        }
    request = Request().overridden({**source, "round_time": round_time, "clock": clock, **options})
    return choose(request, output, chip=chip, prefer=prefer, luts=luts, seed=seed, sample_from=sample_from)


def choose(
    request: Request,
    output: str | os.PathLike[str] | None,
    *,
    chip: str,
    prefer: str = "accuracy",
    luts: int | None = None,
    seed: int = 0,
    sample_from: OtherNoise | None = None,
) -> Choice:
    """As `plan`, for a request that may come from a design file."""
    require_choice("preference", prefer, PREFERENCES)
    require_integer("The seed", seed, 0, 2**64 - 1)
    if "distance" in request.options and "processor" not in request.options:
        raise HeliosError(
            "A plan needs the noise of a real experiment. Give --circuit or --dem in place of -d, "
            "or add --processor and --noise."
        )
    if "round_time" not in request.settings:
        raise HeliosError("A plan needs the time from one round to the next. Add it, as in --round-time 1us.")
    # The search adds a window or --folded, so an option that needs either has its effect.
    request.overridden({"folded": True}).require_complete()
    part = chip_of(chip)
    part = part if luts is None else part.with_luts(luts)
    target = Target(part, request.settings["round_time"], request.settings.get("clock"))
    if output is not None:
        sources = (request.options.get(name) for name in (*SOURCES, "prior"))
        require_apart([output], map(path_of, (*sources, sample_from)))
        require_writable(output)
        require_not_own(Path(output))

    request = with_prior(request)
    kept = {name: value for name, value in request.options.items() if name not in (*SOURCES, *_OF_A_MACHINE)}
    slow = "trying designs on the cycle-exact model. That can take some minutes."
    with progress("Trying designs") as advance, noting_if_slow(slow):
        pool = Pool(
            _subject_of(request, kept, prefer, seed, sample_from), kept, target, prefer, lambda: advance(1)
        )
        chosen = search(pool)
        if chosen is None:
            raise HeliosError(why_nothing_works(pool))
        facts = _facts(pool, chosen)
    design = chosen.design
    for caution in cautions(design.plan, design.source):
        warn(caution)
    if output is not None:
        settings = request.settings | {"clock": chosen.clock_mhz}
        text = design_file_text(design, Path(output), settings, wording.comments(facts))
        write_together({Path(output): sealed(text, PLAN_SEAL)})
    return Choice(design=design, _facts=facts, _report=wording.report(facts, design.plan))


def _subject_of(
    request: Request, kept: dict[str, Any], prefer: str, seed: int, sample_from: OtherNoise | None
) -> Subject:
    if "prior" in kept and sample_from is None:
        remedy = (
            "Give the machine's own with --sample-from" if "circuit" in request.options else "Check --noise"
        )
        warn(f"A prior sets only the weights, so the plan holds for the noise that is stated. {remedy}.")
    if "processor" not in request.options:
        other = None if sample_from is None else load_noise(sample_from)
        return CircuitSubject(load_source(request), kept, prefer, seed, other)
    if sample_from is not None:
        raise HeliosError("A processor is planned on random programs, with --noise. Leave out --sample-from.")
    if "length" in kept:
        raise HeliosError(
            "--rounds has no effect on the plan of a processor, which runs for ever. Leave it out."
        )
    # This refuses any option that no processor can have, before the search starts.
    with quietly():
        return ProcessorSubject(build(Design, replace(request, fingerprint=None)), seed)


def _long_run(trials: Trials, chosen: Candidate) -> dict[str, Any]:
    """Time the chosen design again, on enough long experiments to see its slowest."""
    plan = chosen.design.plan
    reactions = trials.long_reactions(plan, chosen.cycles_available, TAIL_REACTIONS)
    if reactions is None:
        return {"long_rounds": None, "long_reaction_cycles_p999": None}
    chosen.long_reaction_cycles = round(float(reactions.mean()), 1)
    lengths = trials.long_lengths(plan)
    return {
        "long_rounds": [lengths[0], lengths[-1]],
        "long_reaction_cycles_p999": int(np.quantile(reactions, 0.999, method="higher")),
    }


def _facts(pool: Pool, chosen: Candidate) -> dict[str, Any]:
    trials = pool.trials
    return {
        "distance": pool.shape.distance,
        "processor": chosen.design.machine and asdict(chosen.design.machine),
        "chip": pool.target.chip._asdict(),
        "round_time": pool.target.round_time,
        "kept": {key_of(name): str(value) if name == "prior" else value for name, value in pool.kept.items()},
        "circuit_rounds": trials.own_length,
        "proof_rounds": trials.stream_length(chosen.design.plan),
        "proved_in_rounds": trials.proof_rounds,
        **_long_run(trials, chosen),
        "shots": trials.error_shots,
        "rounds": trials.error_length,
        "matching_errors": trials.matching_errors
        if (chosen.logical_errors or 0) >= wording.RESOLVED
        else None,
        "candidates": [each.as_dict() for each in pool.candidates],
        "chosen": chosen.as_dict(),
        "reason": wording.reason(pool.candidates, pool.prefer),
        "method": wording.METHOD,
    }
