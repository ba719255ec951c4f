"""What a source of weight is given, and what it gives."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from ....design.plans.loader import LoaderPlan
from ....design.plans.weight_bounds import slot_weights
from ....design.plans.weight_range import slack_width
from ...shared.least_weight import Terms
from ...shared.logic import wire
from ...shared.table_lookup import TableLookup
from ..slicer import Line, Slicer


class LoadedTile:
    """What the front end knows of the tile that is being loaded, given the loader's `turns` and `lookup`.

    Attributes
    ----------
    detectors, kinds
        The lines of the tile's taps, and of its kind.
    table
        The table's row for that kind.
    slacks
        With run-time weights, by slot: the entries in that row of the run-time table.
    recalled
        As in `turns`.
    """

    def __init__(self, m: Module, plan: LoaderPlan, turns: Any, lookup: Any) -> None:
        self._plan = plan
        self._round = turns.round
        self.slicer = Slicer(m, plan, turns)
        self.detectors = self.field("detectors", plan.tile.taps)
        self.kinds = self.slicer.line(
            "kind", self.slicer.late("kind", turns.kind), plan.line_length - 1 - plan.kind_delay
        )
        self.table = TableLookup(m, "column", self.kinds.leaving[0])
        self.recalled = turns.recalled
        width = slack_width(plan.solver.max_weight)
        written = plan.tile.units if plan.config.runtime_weights else ()
        self.slacks = {slot: Signal(width, name=f"slot{slot}_entry") for slot in written}
        m.d.comb += [lookup.kind.eq(self.kinds.leaving[0]), Cat(self.slacks.values()).eq(lookup.slacks)]
        for slot in filter(plan.unwritten.__contains__, written):
            own = self.table.number((weight - 1 for weight in slot_weights(plan.tile, slot)), width)
            keeps = self.table.bit(plan.unwritten[slot])
            self.slacks[slot] = wire(m, f"slot{slot}_base", Mux(keeps, own, self.slacks[slot]))

    def field(self, name: str, columns: Any = None, *, age: int = 0) -> Line:
        """A field of the beats. The first of those `leaving` belongs to the round that is being loaded.

        With `columns`, which are as for `Slicer.bits`, it has only the tile's own bits. With an `age`, the
        line starts so many rounds earlier.
        """
        value = self._round[name]
        name += f"_aged{age}" if age else ""
        sliced = self.slicer.late(name, value) if columns is None else self.slicer.bits(name, value, columns)
        return self.slicer.line(name, sliced, self._plan.line_length - 1 + age)

    def kind_before(self, rounds: int) -> Value:
        """The tile's kind so many rounds before the one whose turn it is."""
        return self.kinds.entering[rounds - self._plan.kind_delay]

    def lacks(self, slot: int) -> Value:
        return self.table.bit(not kind.weights[slot] for kind in self._plan.tile.kinds)


#: By slot.
Weights = dict[int, Terms]
#: A source builds logic with no latency. It takes the weights from the sources before it, and returns new
#: ones.
Source = Callable[[Module, LoaderPlan, LoadedTile, Weights], Weights]
