"""The incremental rules, as the part that a `Solver` is built with."""

from ..rules import Rules
from ..site import SiteShape
from .controller import BatchController
from .scheduler import SlidingScheduler
from .signatures import NAMES
from .units import PausingUnits

INCREMENTAL = Rules(NAMES, SiteShape, PausingUnits, SlidingScheduler, BatchController)
