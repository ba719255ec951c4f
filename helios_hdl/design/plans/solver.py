"""The plan of a solver: a tile's wiring and some sizes. Only a confidence needs to know what slots flip."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...mapping.tiles.wiring import Wiring
from .plan import levels_below_root
from .weight_range import WeightRange

#: In an incremental solver, the two ids below every vertex's own. A cluster that has either is never odd.
FUTURE_ID, BOUNDARY_ID = 0, 1
#: The growth steps of a sweep that jumps.
JUMP = 2
#: With suspension, an inner defect grows only in the last of every so many steps.
SUSPENSION = 4


class Pipeline(NamedTuple):
    """The stages from the choice of a round to its status, in their order, and the cycles that each takes.

    The two flags after them move some work from one stage to another.
    """

    #: The scheduler's register.
    choose: int
    #: The picker's two registers, in which a round is picked and then issued tile by tile.
    pick: int
    #: The RAM's own register, which a block RAM needs.
    ram: int
    #: The registers for what was read, for what is written back, and for the status.
    array: int
    #: The levels of the reduction tree.
    tree: int
    #: Whether ids are compared and edges grown *early*, as the RAM is read. The PEs then need no register
    #: before the write, which takes place a cycle sooner. The status takes as long either way.
    is_early: bool
    #: Whether the RAM is read a cycle sooner, with no register for the address, and another for the word.
    #: A block RAM's output is too slow for an early pipeline to use in the same cycle.
    reads_sooner: bool

    @property
    def to_load(self) -> int:
        """How much later than in the shortest pipeline a visit reaches the array, and so must its load."""
        return self.pick + self.ram

    @property
    def after_weighing(self) -> int:
        """How many of those cycles the loader spends in a register behind its weights, and not before them.

        An early pipeline grows an edge in the cycle in which its weight comes, which leaves no time to weigh.
        """
        return int(self.is_early and self.to_load > 0)

    @property
    def before_weighing(self) -> int:
        return self.to_load - self.after_weighing

    @property
    def to_write(self) -> int:
        """From the issue of a visit to that of the first visit which sees what it wrote."""
        return self.ram + self.array - self.is_early + self.reads_sooner

    @property
    def to_status(self) -> int:
        """From the issue of a visit to its status."""
        return self.ram + self.array + self.tree

    @property
    def loop(self) -> int:
        """From the choice of a round to its status, if it takes one visit."""
        return self.choose + self.pick + self.to_status


class ConfidencePlan(NamedTuple):
    """With a `limit` of 0, no confidence is measured."""

    limit: int
    #: For each PE that looks for loops, the mask of the observables that they can flip.
    watched: Mapping[int, int]
    #: For each tag, the mask of the observables that each slot flips.
    flips: Sequence[Sequence[int]]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SolverPlan:
    """All that a solver is built from."""

    wiring: Wiring
    #: Whether it keeps its clusters from one batch to the next, and does not start afresh in each window.
    incremental: bool = False
    #: Whether its inner defects rest in most growth steps. Only the incremental rules can have that.
    suspends: bool = False
    window: int
    commit: int
    #: The most rounds that the RAM holds at once. A round's *place* is its position among them, oldest first.
    places: int
    passes: int = 1
    #: Whether a commit shows the correction of every round of the window, and not only of the committed ones.
    shows_window: bool = False
    #: The weights that each slot can have, and the horizons of each PE that has a slot into the next round.
    weights: Mapping[int, WeightRange]
    horizons: Mapping[int, WeightRange] = field(default_factory=dict)
    max_weight: int
    #: For each slot that a tile can lack, the bit that says so. Slots that go together may share one.
    absent_bits: Mapping[int, int] = field(default_factory=dict)
    #: The growth steps that a load takes at once.
    load_growth: int = 0
    tag_bits: int = 1
    #: With several tiles, a window of more words than this is block RAM. A LUT holds a bit of so many.
    most_lut_words: int = 64
    #: Whether it says when a batch is decoded and waits to commit, for a stage that reads it before then.
    shows_settled: bool = False
    fan_in: int
    confidence: ConfidencePlan = field(default=ConfidencePlan(0, {}, ()))

    @cached_property
    def pipeline(self) -> Pipeline:
        """Several tiles need a picker, and may make the RAM deep enough for block RAM."""
        several = int(self.wiring.count > 1)
        tree = levels_below_root(len(self.wiring.pes), self.fan_in)
        return Pipeline(
            choose=1,
            pick=2 * several,
            ram=several,
            array=3,
            tree=tree,
            is_early=self.incremental,
            reads_sooner=self.incremental and self.is_in_blocks,
        )

    @property
    def speculates(self) -> bool:
        """Whether idle cycles visit a round again before its status is back."""
        return self.pipeline.is_early and not self.pipeline.pick

    @property
    def tree_levels(self) -> list[int]:
        return [self.fan_in] * self.pipeline.tree

    @property
    def look_ahead(self) -> int:
        """The rounds that a commit leaves in the window."""
        return self.window - self.commit

    @property
    def waiting(self) -> int:
        """The newest rounds, which only the last batch of an experiment brings into the window."""
        return self.places - self.window

    @property
    def slowest_edge(self) -> int:
        """The most growth steps that an edge takes, if one of its ends is in an odd cluster throughout."""
        return self.max_weight * (SUSPENSION if self.suspends else 1)

    @property
    def patience(self) -> int:
        """After so many growth sweeps in a row have changed nothing, no odd cluster has an edge left to grow.

        Under the incremental rules, a cluster that only gains a leaf shows that a sweep later.
        """
        return self.slowest_edge + self.incremental

    @property
    def boundary_id(self) -> int:
        return BOUNDARY_ID if self.incremental else 0

    @cached_property
    def pe_numbers(self) -> dict[int, int]:
        """The low bits of the ids at each PE, which are above `boundary_id`."""
        return {pe: number + self.boundary_id for pe, number in self.wiring.numbers.items()}

    @property
    def address_bits(self) -> int:
        """The width of an address in the RAM, which has a word for each tile of each place."""
        return (self.places * self.wiring.count - 1).bit_length()

    @property
    def is_in_blocks(self) -> bool:
        """Whether the window is block RAM, which needs the register that only several tiles have time for."""
        return self.wiring.count > 1 and 1 << self.address_bits > self.most_lut_words

    @property
    def row_bits(self) -> int:
        """The bits of a round's address that tell the places, and the one beside them, apart."""
        return self.places.bit_length()

    @cached_property
    def id_stride(self) -> int:
        """How far apart the high bits of two rounds' ids are. They tell apart the tiles that are joined."""
        return self.wiring.count if self.wiring.are_joined else 1

    @property
    def id_round_bits(self) -> int:
        """The high bits of an id."""
        return (self.places * self.id_stride - 1).bit_length()

    @cached_property
    def number_bits(self) -> int:
        """The low bits of an id. All ones is the id of a vertex with no defect, and must be no other's."""
        uses_every_address = self.incremental or self.places * self.id_stride == 1 << self.id_round_bits
        return (max(self.pe_numbers.values()) + uses_every_address).bit_length()

    @property
    def id_bits(self) -> int:
        return self.id_round_bits + self.number_bits
