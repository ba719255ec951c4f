"""What a plan is for: a circuit or a processor. Each builds its own designs, and has its own trials."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from helios_hdl.base.errors import HeliosWarning
from helios_hdl.design.cautions import distances_of
from helios_hdl.design.config import split_options
from helios_hdl.design.design import Design
from helios_hdl.design.file.building import graph_of
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.graph.distance import distance_of
from helios_hdl.graph.graph import STIM_MAX_WEIGHT, LoadedGraph
from helios_hdl.graph.stim.files import Loaded

from .program_trials import ProgramTrials
from .trials import Trials

#: Only the design that is chosen should warn.
quietly = partial(warnings.catch_warnings, action="ignore", category=HeliosWarning)


@dataclass(frozen=True)
class Shape:
    """What the search needs to know of a circuit.

    `look_ahead` is None if no window should cut it: a logical error runs along time, or it is too short.
    """

    distance: int | None
    look_ahead: int | None

    @property
    def usual_look_ahead(self) -> int:
        return self.look_ahead or self.distance or 3


def _shape_of(plan: FoldedPlan) -> Shape:
    across, timelike = distances_of(plan)
    distance = distance_of(plan.layout.graph)
    look_ahead = max(distance or 0, across or 0)
    is_whole = not plan.timeline.repeats and plan.timeline.length <= 2 * look_ahead
    return Shape(distance, None if timelike or is_whole or not look_ahead else look_ahead)


class CircuitSubject:
    """A circuit or a detector error model. `kept` are the user's options, and `other` is as for `Trials`."""

    def __init__(self, source: Loaded, kept: Mapping[str, Any], prefer: str, seed: int, other: Any) -> None:
        self.detectors = source.program.num_detectors
        self._graph: Callable[..., LoadedGraph] = cache(lambda **reading: graph_of(source, **reading))

        # The baseline is no candidate. It has only the options that say how the circuit is read and sampled.
        names = (
            "max_weight",
            "time_axis",
            "drop_hyperedges",
            "prior",
            "erasures",
            "measurements",
            "soft_bits",
            "length",
            "repeat",
        )
        reading = {name: kept[name] for name in names if name in kept}
        # This load may warn, since a warning about the circuit itself holds for every design.
        self._graph_for(reading | {"folded": True})
        with quietly():
            baseline = self.design_of(reading | {"folded": True, "window": 2, "commit": 1})
        assert isinstance(baseline.plan, FoldedPlan)
        self.shape = _shape_of(baseline.plan)
        # A search for accuracy varies the look-ahead, which shows only in shots that the window slides over.
        lengthens = prefer == "accuracy" and self.shape.look_ahead is not None
        self.trials: Any = Trials(baseline, self.shape.distance or 3, seed, other, lengthens=lengthens)

    def design_of(self, options: Mapping[str, Any]) -> Design:
        return Design(self._graph_for(options), **split_options(options)[1])

    def _graph_for(self, options: Mapping[str, Any]) -> LoadedGraph:
        reading, _ = split_options({"max_weight": STIM_MAX_WEIGHT, **options})
        return self._graph(**dict(sorted(reading.items())))


class ProcessorSubject:
    """A machine that runs any program."""

    def __init__(self, design: Design, seed: int) -> None:
        """`design` is any decoder of that machine which has the options that the user gave."""
        assert design.machine
        self.machine = machine = design.machine
        self.shape = Shape(machine.distance, machine.distance)
        self.trials: Any = ProgramTrials(machine, seed, design.plan.levels if design.soft_bits else None)

    def design_of(self, options: Mapping[str, Any]) -> Design:
        machine = self.machine
        return Design.from_processor(
            machine.rows, machine.columns, machine.distance, machine.noise, **options
        )


Subject = CircuitSubject | ProcessorSubject
