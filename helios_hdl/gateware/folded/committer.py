"""From the correction of each committed round to what it flips."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.folded import FoldedPlan
from ..shared.frame import verdict_signature
from ..shared.logic import bits_of, wire
from ..shared.shapes import Placer
from ..shared.table_lookup import TableLookup
from ..shared.tree import EDGE_SPAN, gather
from . import signatures
from .tiles.rows import one_hot, plane_flips, plane_slots, row_of


def flips_of(m: Module, plan: FoldedPlan, placer: Placer, entry: TableLookup, slots: Value) -> Value:
    """The frame bits that some flipped `slots` of a tile flip, with the assumed errors of its kind.

    `entry` is that kind's row. They come one cycle later, plus the plan's `tree_delay`.
    """
    kinds = plan.tile.kinds
    flipped = bits_of(m, "flipped", slots)

    def parity(observable: int) -> Value:
        terms = []
        for index in plan.tile.units:
            column = [kind.observables[index] >> observable & 1 for kind in kinds]
            # A slot that a kind lacks is never flipped in it.
            if all(flips for flips, kind in zip(column, kinds, strict=True) if kind.weights[index]):
                terms.append(flipped[index])
            elif any(column):
                terms.append(flipped[index] & entry.bit(column))
        if any(assumed := [kind.assumed_observables >> observable & 1 for kind in kinds]):
            terms.append(entry.bit(assumed))
        levels = [EDGE_SPAN, *plan.tree_levels]
        return gather(m, placer, f"parity{observable}", terms, levels, parity=True)

    return Cat(map(parity, range(plan.tile.frame_bits)))


class Committer(wiring.Component):
    """Works out the observables that each committed round flips, and the carry into the next window.

    A final window commits all its rounds and carries nothing. With the option `correction`, the sweep reads
    every round of the window, and the committer collects them all.

    Parameters
    ----------
    plan : FoldedPlan
    placer : Placer

    Ports
    -----
    verdict : In(verdict_signature)
        When a commit starts, and whether its window is final.
    correction : In(round_correction)
        The rounds of the commit sweep, one in each cycle.
    commit : Out(commit)
        Their effect. `flips` comes one cycle after its round, plus the plan's `tree_delay`.
    """

    def __init__(self, plan: FoldedPlan, placer: Placer) -> None:
        self._plan = plan
        self._placer = placer
        ports = {
            "verdict": In(verdict_signature(plan)),
            "correction": In(signatures.round_correction(plan)),
            "commit": Out(signatures.commit(plan)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        given = self.correction
        final = self.verdict.final
        entry = TableLookup(m, "column", given.kind)

        # Whether a round counts travels beside its flips, as those go up the parity trees.
        counts = Signal(1 + plan.tree_delay)
        m.d.sync += counts.eq(Cat(given.committed & (final | (given.round < plan.commit)), counts))
        flips = flips_of(m, plan, self._placer, entry, given.flipped)
        if plan.is_tiled:
            at = one_hot(m, plan, "flips", signatures.corrected_visit(m, given, len(counts)))
            own = wire(m, "tile_flips", flips)
            flips = plane_flips(m, plan, [own & bit.replicate(len(own)) for bit in at])

        def whole(name: str, slots: Value) -> Value:
            """A commit visits a round's tiles one after another, so the last has the slots of them all."""
            return plane_slots(m, plan, name, row_of(m, plan, name, slots, given, bits=0))

        m.d.comb += [
            self.commit.flips.eq(Mux(counts[-1], flips, 0)),
            self.commit.carry_valid.eq(given.committed & (final | (given.round == plan.commit - 1))),
            self.commit.carry.eq(Mux(final, 0, whole("carry", given.flipped))),
        ]
        if plan.config.correction and plan.edge_units:
            row = wire(
                m, "row", whole("row", given.flipped ^ entry.bits(kind.assumed for kind in plan.tile.kinds))
            )
            for k in range(plan.window):
                with m.If(self.verdict.opens | (given.committed & (given.round == k))):
                    m.d.sync += self.commit.correction.word_select(k, len(row)).eq(
                        Mux(self.verdict.opens, 0, row)
                    )
        return m
