"""The incremental rules, as the part that a `Solver` is built with."""

from ..rules import Rules
from .controller import BatchController
from .scheduler import SlidingScheduler
from .signatures import NAMES
from .site import PausingShape
from .units import PausingUnits

INCREMENTAL = Rules(NAMES, PausingShape, PausingUnits, SlidingScheduler, BatchController)
