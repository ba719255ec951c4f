"""The windowed rules, as the part that a `Solver` is built with."""

from ..rules import Rules
from ..site import SiteShape
from .controller import WindowController
from .scheduler import WindowScheduler
from .signatures import NAMES
from .units import MergingUnits

WINDOWED = Rules(NAMES, SiteShape, MergingUnits, WindowScheduler, WindowController)
