"""Proofs of a processor's back end, and a planted fault for each."""

import pytest
from amaranth import Fragment, Module, Mux, Signal

from helios_hdl.design.payloads.processor import EVENT
from helios_hdl.gateware.processor.frames import Frames
from helios_hdl.gateware.processor.reporter import Reporter
from helios_hdl.gateware.processor.walk import WalkSizes
from helios_hdl.gateware.shared.shapes import Placer
from tests.formal.properties import Asserting
from tests.formal.test_folded import assert_proved_unless_planted
from tests.processor.support import processor

SIZES = WalkSizes(window=2, commit=1)


class TwoCells(Asserting):
    """The reporter of two cells. Their events, the flips, the losses and the sink's `ready` are free.

    So every cell may ask for every report in every round. The harness plays the feeder and the solvers, which
    give a batch, take any time over it, and then wait until they may commit.
    """

    def __init__(self):
        self.m = m = Module()
        plan = processor(1, 2).plan
        self.dut = dut = Reporter(plan.grid, SIZES, plan.ports.result, Placer())
        m.submodules.dut = Fragment.get(dut, None)
        comes, last, settles, loses = (Signal(name=name) for name in ("comes", "last", "settles", "loses"))
        events = Signal(2 * EVENT.size)
        self.inputs = [comes, last, settles, loses, events, dut.result.ready]
        self.inputs += [tally.flips.as_value() for tally in dut.tallies]

        self.is_over, self.has_lost = Signal(), Signal()
        with m.FSM():
            with m.State("load"), m.If(comes):
                m.d.comb += [
                    dut.entering.valid.eq(1),
                    dut.entering.last.eq(last),
                    dut.entering.events.eq(events),
                ]
                m.d.sync += self.is_over.eq(last)
                with m.If(last):
                    m.next = "flush"
                with m.Else():
                    m.next = "decode"
            for state, following in (("flush", "flush again"), ("flush again", "decode")):
                with m.State(state):
                    m.d.comb += dut.entering.valid.eq(1)
                    m.next = following
            with m.State("decode"), m.If(settles):
                m.next = "wait"
            with m.State("wait"):
                m.d.comb += dut.settled.eq(1)
                with m.If(dut.may_commit):
                    m.d.sync += self.is_over.eq(0)
                    m.next = "load"
        # As the queue has it: a run can lose a round until its last is in.
        m.d.comb += [dut.lost_round.valid.eq(loses & ~self.is_over), dut.losses.overflow.eq(self.has_lost)]
        m.d.sync += self.has_lost.eq((self.has_lost | dut.lost_round.valid) & ~dut.losses.ended)

        self.report = dut.result.payload
        self.was_free = self.past(~dut.result.valid | dut.result.ready)
        self.is_new = dut.result.valid & self.was_free

    def _counts(self, asks, gives):
        """Any one round is marked, by its number. It gives the report once if it asks, and else never."""
        # A proof for all time did not finish.
        self.depth = 32
        marks, has_marked, owed = Signal(), Signal(), Signal()
        self.inputs.append(marks)
        entering = self.dut.entering
        self.m.d.comb += entering.round.eq(entering.valid & marks & ~has_marked & ~self.is_over)
        is_given = self.is_new & gives & self.report.round[0]
        self.m.d.sync += [
            has_marked.eq(has_marked | entering.round[0]),
            owed.eq((owed & ~is_given) | (entering.round[0] & asks)),
        ]
        self.require(owed, when=is_given)
        self.require(~owed, when=self.is_new & self.report.last)

    def _is(self, what, cell):
        return (self.report.what == what) & (self.report.cell == cell)

    def gives_each_early_readout(self):
        self._counts(self.dut.entering.events[1].read, self._is(0, 1) & ~self.report.final)

    def gives_each_final_readout(self):
        self._counts(self.dut.entering.events[0].read, self._is(0, 0) & self.report.final)

    def gives_each_merge(self):
        self._counts(self.dut.entering.events[1].opens_south, self._is(2, 1))

    def tells_each_loss(self):
        untold = Signal()
        tells = self.is_new & (self.report.what == 3) & ~self.report.last
        self.m.d.sync += untold.eq(self.past(self.dut.lost_round.valid) | (untold & ~tells))
        self.require(~untold, when=self.is_new & self.report.last)
        self.require(self.report.overflow, when=tells)

    def holds(self):
        """A report that is not taken stays, unchanged."""
        result = self.dut.result
        same = result.valid & (self.report.as_value() == self.past(self.report.as_value()))
        self.require(same, when=self.past(result.valid & ~result.ready))

    def ends(self):
        """The solvers wait only for so many cycles of a ready sink: five rounds, each with eight reports."""
        waited = Signal(6)
        self.m.d.sync += waited.eq(Mux(self.dut.settled, waited + self.dut.result.ready, 0))
        self.require(waited < 5 * 9 + 4)


FAULTS = {
    "gives_each_early_readout": (Reporter, "if_set(has_room, chosen)", "chosen"),
    "gives_each_final_readout": (Reporter, "has_room & ~has_report,", "has_room,"),
    "gives_each_merge": (Frames, "waiting & ~first", "waiting & 0"),
    "tells_each_loss": (Reporter, "(is_untold | ~has_told)", "~has_told"),
    "holds": (Reporter, "with m.If(has_room):", "with m.If(1):"),
    "ends": (Frames, "waiting & ~first", "waiting"),
}
IN_CI = ("gives_each_early_readout", "holds")


@pytest.mark.slow
@pytest.mark.parametrize("planted", [False, True])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name not in IN_CI)) for name in FAULTS]
)
def test_a_property_holds_and_fails_with_its_fault(name, planted, monkeypatch, tmp_path):
    assert_proved_unless_planted(TwoCells, name, FAULTS[name] if planted else None, monkeypatch, tmp_path)
