"""The incremental rules, as the part that a `Solver` is built with."""

from typing import Any

from amaranth import Module

from ....design.plans.solver import SolverPlan
from ..rules import Rules
from .controller import BatchController
from .scheduler import SlidingScheduler
from .signatures import NAMES
from .site import PausingShape
from .suspension import SuspendingUnits
from .units import PausingUnits


def _units(m: Module, plan: SolverPlan, *parts: Any) -> PausingUnits:
    return (SuspendingUnits if plan.suspends else PausingUnits)(m, plan, *parts)


INCREMENTAL = Rules(NAMES, PausingShape, _units, SlidingScheduler, BatchController)
