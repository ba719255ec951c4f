"""What else a file of shots may hold than the decoder expects, and what the user should do then.

The usual mistakes are measurements in place of detectors or the reverse, observables appended to each shot,
and a run that is one round longer or shorter. A binary file has no separators, so such a mistake can go
unseen and give wrong predictions.
"""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import stim

from ..base.errors import HeliosError, HeliosWarning
from ..design.design import Design
from ..design.plans.folded import FoldedPlan
from .codec import BeatCodec


class Width(NamedTuple):
    """A shot of so many `bits` of a `field`, such as "detectors", and then `appended` observables."""

    bits: int
    field: str
    appended: int = 0

    def __str__(self) -> str:
        return f"{self.bits} {self.field}" + f" and {self.appended} observables" * bool(self.appended)


class Alternatives(Protocol):
    """What a `ShotReader` asks about the other widths that a file may have. `OtherWidths` explains each."""

    @property
    def streams(self) -> bool: ...
    @property
    def general_advice(self) -> str: ...
    def usual_mistakes(self) -> list[Width]: ...
    def of_another_length(self, bits: int) -> list[Width]: ...
    def advice(self, width: Width) -> str: ...


class OtherWidths:
    """For a decoder that expects shots of the width `own`. With no `design`, only its manifest is known."""

    def __init__(self, own: Width, codec: BeatCodec, design: Design | None) -> None:
        self._own = own
        self._codec = codec
        self._design = design
        origin = design.source.origin if design else None
        self._circuit = origin if isinstance(origin, stim.Circuit) else None
        self._loop = design.source.main_loop if design and self._circuit else None
        self.streams = bool(codec.streaming)

    @property
    def _added_iterations(self) -> int:
        """How much more often the decoder expects the circuit's loop to run than the file says."""
        if not self._circuit or not self._loop:
            return 0
        return (self._codec.listing.width - self._circuit.num_detectors) // self._loop.detectors

    def _per_iteration(self, field: str) -> int:
        """The bits that one more iteration of the loop adds, or with no loop one more beat."""
        if not self._circuit or not self._loop:
            return self._codec.middle_beat
        if field == "detectors":
            return self._loop.detectors
        return self._circuit[self._loop.item].num_measurements // self._loop.times

    def usual_mistakes(self) -> list[Width]:
        """The widths that the usual mistakes would give a file, the likeliest first."""
        own = self._own
        found = []
        if self._codec.measured:
            found.append(Width(self._codec.listing.width, "detectors"))
        else:
            if self._circuit:
                added = self._added_iterations * self._per_iteration("measurements")
                found.append(Width(self._circuit.num_measurements + added, "measurements"))
            found.append(own._replace(appended=self._codec.observables - own.appended))
        if self._codec.length > 1:
            found += [
                own._replace(bits=own.bits + change * self._per_iteration(own.field)) for change in (1, -1)
            ]
        return [width for width in found if width != own and width.bits > 0]

    def of_another_length(self, bits: int) -> list[Width]:
        """The shot of so many bits in all, if some length of the experiment has it."""
        width = self._own._replace(bits=bits - self._own.appended)
        change = self._per_iteration(width.field)
        return [width] if change and width.bits > 0 and (width.bits - self._own.bits) % change == 0 else []

    def advice(self, width: Width) -> str:
        """A sentence such as "If it holds shots of 145 measurements, add --measurements."."""
        own = self._own
        if width.field != own.field and self._codec.measured:
            remedy = "use a decoder without --measurements"
        elif width.field != own.field:
            remedy = "add --measurements" + " and --folded" * bool(
                self._design and self._design.window and not self._design.folded
            )
        elif width.appended != own.appended:
            remedy = f"{'add' if width.appended else 'leave out'} --in_includes_appended_observables"
        else:
            added = (width.bits - own.bits) // self._per_iteration(own.field)
            is_beat = self._per_iteration(own.field) == self._codec.middle_beat
            unit = "round" if is_beat else "loop iteration"
            rounds = f"one {unit}" if abs(added) == 1 else f"{abs(added):,} {unit}s"
            remedy = (
                f"which is {rounds} {'longer' if added > 0 else 'shorter'}, {self._for_length(width, added)}"
            )
        return f"If it holds shots of {width}, {remedy}."

    @property
    def general_advice(self) -> str:
        """What to add to a refusal that no other width explains."""
        design = self._design
        if design and design.folded and design.source.written_loop is not None:
            return " If the run had another length, give the count of its loop with --repeat."
        if design and isinstance(design.plan, FoldedPlan) and len(design.plan.endings) > 1:
            return " If the run had another length, give the circuit or model that it came from."
        return " If the run had another length, give its beats with --rounds." * self.streams

    def _for_length(self, width: Width, iterations: int) -> str:
        """An option is named only if the design takes it, and then has that width."""
        design = self._design
        beats = self._codec.length + iterations
        if design is None:
            return f"give --rounds {beats}" if self.streams else "use a decoder for that length"
        options: list[tuple[str, dict[str, Any]]] = [(f"--rounds {beats}", {"length": beats, "repeat": None})]
        if self._loop:
            count = self._loop.times + self._added_iterations + iterations
            option = f"--repeat {count}", {"length": None, "repeat": count}
            options.insert(0 if design.length is None else 1, option)
        for flag, change in options:
            try:
                with warnings.catch_warnings(action="ignore", category=HeliosWarning):
                    changed = replace(design, **change)
                if BeatCodec.of(changed.plan).width == width.bits:
                    given = "--repeat" if design.repeat else "--rounds" if design.length else None
                    is_other_flag = given is not None and not flag.startswith(given)
                    return f"give {flag}" + f" in place of {given}" * is_other_flag
            except HeliosError:
                continue
        return (
            "give the circuit or model that it came from"
            if design.source.path or self._circuit
            else f"give --rounds {beats}"
        )
