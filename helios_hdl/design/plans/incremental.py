"""The plan of the incremental core: a folded core that keeps its clusters from one batch to the next.

A *batch* is the next C rounds, where C is the commit. docs/architecture.md has the rules.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

from ...graph.graph import LoadedGraph
from ...mapping.fold.hint_wires import HintWire, wires_of
from ..config import Config
from ..payloads.fields import weight_traits
from .folded import FoldedPlan, hardware_for, plan_folded, ports_for
from .growth import steps_in_load
from .plan import Plan

#: So many of the newest rounds wait for the next batch, since their hints depend on the rounds after them.
WAITING = 2
#: A first pass runs so many rounds ahead of the second, and has this look-ahead. The round before each that
#: the second pass loads is then still in the first's window, and the round after it is not among the newest.
_LEAD, _FIRST_LOOK_AHEAD = 3, 5
#: With hints, a load grows each defect by at most this many steps, and by at most the heaviest weight over
#: this. That may overshoot an edge that a hint has made light, at no measurable cost in logical errors.
_HINTED_LOAD_STEPS = 2
_HINTED_LOAD_DIVISOR = 8


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IncrementalPlan(FoldedPlan):
    """Its window has `waiting` places more than W, which only the last batch of an experiment fills.

    A batch is always loaded into the places after the look-ahead. So while an experiment is young, the oldest
    places are empty.
    """

    @property
    def window_sizes(self) -> tuple[int, int]:
        return self.window, self.commit

    @property
    def waiting(self) -> int:
        """How many beats after its own a round is loaded. This is the manifest's `lag`."""
        return self.solver.waiting

    @property
    def line_length(self) -> int:
        return 2 + self.waiting

    def oldest_round(self, result: Any) -> Any:
        return (result + 1) * self.commit - self.places


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TwoPassPlan(IncrementalPlan):
    """Two passes that stream. This is the plan of the second, whose late hints come from the `first`.

    The first pass decodes the parts of the graph that give those hints, and has the same batches.
    """

    first: IncrementalPlan

    @property
    def by_solver(self) -> tuple[Plan, ...]:
        return self, self.first

    @property
    def built(self) -> tuple[int, int]:
        pes, units = self.first.built
        return len(self.tile.pes) + pes, len(self.tile.units) + units

    @property
    def solver_pes(self) -> int:
        return len(self.tile.pes)

    @property
    def hinting_place(self) -> int:
        """The place in the first pass's window of the round that the second loads first in a batch."""
        return self.first.solver.look_ahead + self.first.waiting - self.waiting


def _fields_of(folded: FoldedPlan) -> dict[str, Any]:
    """The fields of an incremental plan with the same hardware."""
    own = {"rounds_to_result": (folded.commit, folded.commit), "load_growth": _load_growth(folded)}
    return {each.name: getattr(folded, each.name) for each in fields(folded)} | own


def _load_growth(folded: FoldedPlan) -> int:
    """The growth steps that a load takes. Without hints, those that change no cluster."""
    if weight_traits(folded.config) or not (folded.early_hints or folded.late_hints):
        return folded.load_growth
    unhinted = {kind.weights[slot] for kind in folded.kinds for slot in folded.edge_units} - {0}
    most = min(_HINTED_LOAD_STEPS, folded.graph.max_weight // _HINTED_LOAD_DIVISOR, steps_in_load(unhinted))
    return max(folded.load_growth, most)


def _hints_between_parts(folded: FoldedPlan) -> list[HintWire]:
    """The late hints that one part of the graph gives to another, such as one basis to the other."""
    part, decoded = [folded.layout.part[slot.near] for slot in folded.layout.slots], set(folded.edge_units)
    wires = wires_of(folded.table, early=False, adjustable=folded.config.runtime_weights)
    return [wire for wire in wires if wire.target in decoded and part[wire.source] != part[wire.target]]


def _two_passes(folded: FoldedPlan, late: list[HintWire]) -> TwoPassPlan:
    config, table, layout, commit = folded.config, folded.table, folded.layout, folded.commit
    second = hardware_for(config, table, set(folded.pes), late, places=folded.places)

    hinting = {layout.part[layout.slots[wire.source].near] for wire in late}
    sites = {site for site in range(layout.sites) if layout.part[site] in hinting}
    window = _FIRST_LOOK_AHEAD + commit
    # It gives no result, and its queue is the one in which a batch waits for the second pass.
    own = replace(config, correction=False, confidence=False, window=window, fifo_depth=commit)
    first = hardware_for(own, table, sites, (), places=window + WAITING)

    def ports(config: Config, window: int, places: int) -> Any:
        experiment = {name: getattr(folded, name) for name in ("layout", "timeline", "kind_of_round")}
        tiles = second["tile"], first["tile"]
        return ports_for(config, table, tiles, **experiment, sizes=(window, commit, places))

    first |= {"config": own, "window": window, "ports": ports(own, window, first["places"])}
    first |= {"first_tile": second["tile"].count, "gives_hints": True}
    second |= {"passes": 2, "ports": ports(config, folded.window, folded.places)}
    return TwoPassPlan(
        **_fields_of(replace(folded, **second)), first=IncrementalPlan(**_fields_of(replace(folded, **first)))
    )


def plan_incremental(config: Config, graph: LoadedGraph) -> IncrementalPlan:
    """Where a second pass would get no hint, the plan is that of one pass."""
    if config.correlated and config.passes > 1:
        folded = plan_folded(config, graph, spare_places=WAITING + _LEAD)
        if late := _hints_between_parts(folded):
            return _two_passes(folded, late)
    folded = plan_folded(replace(config, passes=1), graph, spare_places=WAITING)
    return IncrementalPlan(**_fields_of(replace(folded, config=config)))
