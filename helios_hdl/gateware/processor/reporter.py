"""The back end of a processor: from the corrections of the window to reports."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.payloads.processor import EVENT, ROUND_BITS
from ...graph.processor.grid import Grid
from ...graph.processor.operations import What
from ..shared.core import LOSSES
from ..shared.logic import binary_of, if_set, lowest, wire
from ..shared.memories import lut_ram
from ..shared.shapes import Placer
from .converter import LOST_ROUND
from .feeder import entering
from .frames import FLIPS, REPORT, SHARE, Frames, FramesShape
from .walk import WalkSizes, walk_window


def tally_port(cells: int, sizes: WalkSizes) -> wiring.Signature:
    """From the reporter to one basis's tally, with no latency: each cell's flips in one round."""
    return wiring.Signature({"address": Out(sizes.address_bits), "flips": In(data.ArrayLayout(FLIPS, cells))})


class Reporter(wiring.Component):
    """Walks through the window once the solvers have settled, and sends the reports that it finds.

    In each cycle in which the port has room it sends one report, or if none is waiting, moves on by a round.
    The solvers wait until it is through. So no report is ever dropped, and a sink that stalls only fills the
    queue. The report of a lost round goes out in the first such cycle that has no other.

    Ports
    -----
    entering : In(entering)
        From the feeder.
    settled, unexplained : In(1)
        Both solvers have decoded the batch, and one has a cluster that is still odd.
    tallies : Out(tally_port), for X and for Z
        A tally keeps what its solver's correction flips, for each cell and round.
    may_commit : Out(1)
        High for one cycle after the walk.
    lost_round : In(LOST_ROUND)
        A round found the queue, which is the input FIFO, full.
    losses : In(LOSSES)
        Whether the run that is being reported has lost a round.
    result : Out(stream)
    """

    def __init__(self, grid: Grid, sizes: WalkSizes, result: data.StructLayout, placer: Placer) -> None:
        self._grid = grid
        self._sizes = sizes
        self._placer = placer
        ports = {
            "entering": In(entering(grid.count)),
            "settled": In(1),
            "unexplained": In(1),
            "tallies": Out(tally_port(grid.count, sizes)).array(2),
            "may_commit": Out(1),
            "lost_round": In(LOST_ROUND),
            "losses": In(LOSSES),
            "result": Out(stream.Signature(result)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        has_room = wire(m, "has_room", ~self.result.valid | self.result.ready)
        has_reports = Signal(self._grid.count)
        has_report = wire(m, "has_report", has_reports.any())
        # The end of a run must not overtake the report of its loss.
        owes_loss = Signal()
        walk = walk_window(
            m,
            self._sizes,
            self.entering,
            settled=self.settled,
            may_move=has_room & ~has_report,
            may_end=~owes_loss,
        )
        m.d.comb += [self.may_commit.eq(walk.is_done), self.losses.ended.eq(walk.ends_run)]
        m.d.comb += [tally.address.eq(walk.address) for tally in self.tallies]

        m.submodules.events = ram = lut_ram(
            self.entering.events.shape().size + ROUND_BITS, 1 << len(walk.address)
        )
        write, read = ram.write_port(), ram.read_port(domain="comb")
        m.d.comb += [
            write.en.eq(self.entering.valid),
            write.addr.eq(walk.entering_address),
            write.data.eq(Cat(self.entering.round, self.entering.events)),
            read.addr.eq(walk.address),
        ]
        # The numbers of the round that was walked last, of the last that was committed, and of the one
        # before. A merge is reported with the round after its first, so it takes that last number.
        number, committed_number, number_before = (Signal(ROUND_BITS, name=f"number_{k}") for k in range(3))
        with m.If(walk.command.steps):
            m.d.sync += [number.eq(read.data[:ROUND_BITS]), number_before.eq(committed_number)]
            with m.If(walk.command.committed):
                m.d.sync += committed_number.eq(read.data[:ROUND_BITS])

        chosen = lowest(m, "chosen", has_reports)
        cells = self._place_cells(m, walk, read.data[ROUND_BITS:], sent=if_set(has_room, chosen))
        m.d.comb += has_reports.eq(Cat(cell.has_report for cell in cells))
        bits = (
            Cat(cell.report[k] & own for cell, own in zip(cells, chosen, strict=True))
            for k in range(REPORT.size)
        )
        report = REPORT(wire(m, "report", Cat(each.any() for each in bits)))
        fields = {name: report[name] for name, _ in REPORT} | {
            "cell": binary_of(chosen, len(self.result.payload.cell)),
            "round": Mux(report.what == What.READOUT, number, number_before),
        }
        m.d.comb += owes_loss.eq(
            self._send(m, fields, has_room=has_room, has_report=has_report, ends=walk.ends_run)
        )
        return m

    def _place_cells(self, m: Module, walk: Any, events: Value, *, sent: Value) -> list[Any]:
        grid = self._grid
        sent = wire(m, "sent", sent)
        shares = [Signal(data.ArrayLayout(SHARE, 2), name=f"cell{cell}_shares") for cell in range(grid.count)]

        def share(cell: int | None, basis: int) -> Value:
            return C(0, SHARE.size) if cell is None else shares[cell][basis].as_value()

        return [
            self._placer.place(
                m,
                f"frames_{cell}",
                Frames,
                FramesShape(len(walk.address)),
                {
                    "enters": self.entering.valid,
                    "entering": self.entering.events[cell],
                    "entering_address": walk.entering_address,
                    "walk": walk.command,
                    "event": events.word_select(cell, EVENT.size),
                    "flips": Cat(tally.flips[cell] for tally in self.tallies),
                    "address_before": walk.address_before,
                    "shares": shares[cell],
                    "beside": Cat(share(grid.neighbour(cell, 1, 0), 0), share(grid.neighbour(cell, 0, 1), 1)),
                    "sent": sent[cell],
                },
            )
            for cell in range(grid.count)
        ]

    def _send(
        self, m: Module, fields: dict[str, Value], *, has_room: Value, has_report: Value, ends: Value
    ) -> Value:
        """Send a cell's report, or else one of the run. Returns whether a loss is still to be told."""
        out = self.result.payload
        is_untold, has_told, unexplained = (
            Signal(name="is_untold"),
            Signal(name="has_told"),
            Signal(name="so_far"),
        )
        first_lost = Signal(ROUND_BITS)
        # The queue says whether a loss belongs to this run. It may be of the next, which is already coming
        # in.
        owes = wire(m, "owes", self.losses.overflow & (is_untold | ~has_told))
        tells = wire(m, "tells", has_room & ~has_report & owes)

        with m.If(has_room):
            m.d.sync += [
                self.result.valid.eq(has_report | owes | ends),
                out.overflow.eq(has_told | tells),
                out.unexplained.eq(unexplained),
                out.last.eq(ends),
            ]
            of_run = {"what": What.RUN, "round": Mux(owes, first_lost, 0), "final": 1}
            m.d.sync += [
                out[name].eq(Mux(has_report, value, of_run.get(name, 0))) for name, value in fields.items()
            ]

        m.d.sync += [
            is_untold.eq(self.lost_round.valid | (is_untold & ~tells)),
            has_told.eq((has_told | tells) & ~ends),
            unexplained.eq((unexplained | (self.settled & self.unexplained & ~self.may_commit)) & ~ends),
        ]
        with m.If(self.lost_round.valid & (tells | ~is_untold)):
            m.d.sync += first_lost.eq(self.lost_round.round)
        return owes
