"""The table of cores: for each type of plan, the component that is built and what counts its parts."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ..design.plans.dedicated import BlockPlan, WindowPlan
from ..design.plans.folded import FoldedPlan
from ..design.plans.incremental import IncrementalPlan, TwoPassPlan
from ..design.plans.processor import ProcessorPlan
from .backend.committer import Committer
from .backend.tally import Tally
from .dedicated.block import BlockCore
from .dedicated.sliding import WindowCore
from .folded_core import FoldedCore, Parts
from .frontend.direct_feeder import DirectFeeder
from .frontend.ring_feeder import RingFeeder
from .processor.core import ProcessorCore
from .sizes import dedicated, folded, processor, two_passes
from .solver.incremental.rules import INCREMENTAL
from .solver.windowed.rules import WINDOWED
from .two_passes.core import TwoPassCore


class _Entry(NamedTuple):
    #: Takes a plan, a placer, `readable` and `traced`.
    component: Callable[..., Any]
    #: A module with four functions of a plan: the `things` that take LUTs, the `memories`, a `least_area`
    #: that is sure to be needed, and the `widest` signal: what it holds, its bits, and what would narrow it.
    sizes: Any


CORES: dict[type, _Entry] = {
    BlockPlan: _Entry(BlockCore, dedicated),
    WindowPlan: _Entry(WindowCore, dedicated),
    FoldedPlan: _Entry(partial(FoldedCore, Parts(RingFeeder, WINDOWED, Committer)), folded),
    IncrementalPlan: _Entry(partial(FoldedCore, Parts(DirectFeeder, INCREMENTAL, Tally)), folded),
    TwoPassPlan: _Entry(TwoPassCore, two_passes),
    ProcessorPlan: _Entry(ProcessorCore, processor),
}
