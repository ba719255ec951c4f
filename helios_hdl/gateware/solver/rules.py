"""What a set of rules gives a solver. `windowed/rules.py` and `incremental/rules.py` are the two sets."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from amaranth import Module, Value

from ...design.plans.solver import SolverPlan
from ...design.plans.weight_range import WeightRange
from ...mapping.tiles.wiring import LinkEnd
from ..shared.shapes import Placer, Wires
from .confidence import Confidence
from .controller import Controller
from .scheduler import Scheduler
from .signatures import Names
from .site import SiteShape
from .stages import Stages
from .window_state import WindowState


class Units(ABC):
    """Places the array's growth units and then its PEs. Each comes with the `wires` that any rules need.

    As it is built, it drives the state's `growing`.
    """

    def __init__(
        self,
        m: Module,
        plan: SolverPlan,
        placer: Placer,
        stages: Stages,
        state: WindowState,
        confidence: Confidence,
    ) -> None:
        self._m = m
        self._plan = plan
        self._placer = placer
        self._stages = stages
        self._state = state
        self._confidence = confidence

    @abstractmethod
    def is_lower(self, pe: int, port: LinkEnd) -> Value:
        """Whether a PE's port leads to a lower id."""

    @abstractmethod
    def place_slot(self, index: int, reach: WeightRange, wires: Wires) -> Any:
        """Returns the unit, as `Placer.place` does."""

    @abstractmethod
    def place_site(self, pe: int, shape: SiteShape, wires: Wires) -> dict[str, Value]:
        """Returns the PE's bit of each status, by name, and as `odd` whether its vertex may grow."""


class Rules(NamedTuple):
    names: Names
    #: The parameters of its PE, which also declare a vertex's state.
    site_shape: type[SiteShape]
    units: Callable[[Module, SolverPlan, Placer, Stages, WindowState, Confidence], Units]
    scheduler: Callable[[SolverPlan], Scheduler]
    controller: Callable[[SolverPlan], Controller]
