"""The windowed rules, as the part that a `Solver` is built with."""

from ..rules import Rules
from .controller import WindowController
from .scheduler import WindowScheduler
from .signatures import NAMES
from .units import MergingShape, MergingUnits

WINDOWED = Rules(NAMES, MergingShape, MergingUnits, WindowScheduler, WindowController)
