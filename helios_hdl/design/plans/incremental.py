"""The plan of the incremental core: a folded core that keeps its clusters from one batch to the next.

A *batch* is the next C rounds, where C is the commit. docs/architecture.md has the rules.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

from ...graph.graph import LoadedGraph
from ..config import Config
from ..payloads.fields import weight_traits
from .folded import FoldedPlan, plan_folded
from .growth import steps_in_load

#: So many of the newest rounds wait for the next batch, since their hints depend on the rounds after them.
WAITING = 2
#: With hints, a load grows each defect by at most this many steps, and by at most this share of the heaviest
#: weight. That may overshoot an edge that a hint has made light, at no measurable cost in logical errors.
_HINTED_LOAD_STEPS = 2
_HINTED_LOAD_SHARE = 8


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IncrementalPlan(FoldedPlan):
    """Its window has `WAITING` places more than W, which only the last batch of an experiment fills.

    A batch is always loaded into the places after the look-ahead. So while an experiment is young, the oldest
    places are empty.
    """

    @property
    def window_sizes(self) -> tuple[int, int]:
        return self.window, self.commit

    @property
    def lag(self) -> int:
        return 2 + WAITING

    def oldest_round(self, result: Any) -> Any:
        return (result + 1) * self.commit - WAITING - self.window


def _load_growth(folded: FoldedPlan) -> int:
    """The growth steps that a load takes. Without hints, those that change no cluster."""
    if weight_traits(folded.config) or not folded.early_hints:
        return folded.load_growth
    unhinted = {kind.weights[slot] for kind in folded.kinds for slot in folded.edge_units} - {0}
    most = min(_HINTED_LOAD_STEPS, folded.graph.max_weight // _HINTED_LOAD_SHARE, steps_in_load(unhinted))
    return max(folded.load_growth, most)


def plan_incremental(config: Config, graph: LoadedGraph) -> IncrementalPlan:
    folded = plan_folded(replace(config, passes=1), graph, spare_places=WAITING)
    own: dict[str, Any] = {
        "rounds_to_result": (folded.commit, folded.commit),
        "load_growth": _load_growth(folded),
    }
    return IncrementalPlan(**{each.name: getattr(folded, each.name) for each in fields(folded)} | own)
