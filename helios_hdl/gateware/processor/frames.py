"""One cell's share of the back end: its Pauli frame, the outcome of its merge, and its reports."""

from dataclasses import dataclass

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...design.payloads.processor import EVENT
from ...graph.processor.operations import Operation, What
from ..shared.logic import lowest, select, wire
from ..shared.memories import lut_ram
from .asked import starts

#: What the correction of one basis flips in one round of a cell. `mapping/processor/flips.py` explains them.
FLIPS = data.StructLayout({"frame": 1, "own": 1, "other": 1})
#: What a cell adds to a merge on its west side, or on its north side: its frame bit, and its checks' flips.
SHARE = data.StructLayout({"frame": 1, "checks": 1})
#: While the window is walked, `steps` moves on by one round. That round is `committed`, or it is `fresh`,
#: which is to be decoded for the first time, or both. `rewinds` goes back to the last round that was
#: committed.
WALK = data.StructLayout(dict.fromkeys(("rewinds", "steps", "committed", "fresh"), 1))
REPORT = data.StructLayout({"what": 2, "value": 1, "final": 1, "invalid": 1})


@dataclass(frozen=True)
class FramesShape:
    """The parameters of a `Frames`."""

    address_bits: int

    @property
    def name(self) -> str:
        return "frames"


class Frames(wiring.Component):
    """Follows one cell through the window, and holds the reports that a round gives until each is `sent`.

    Ports
    -----
    enters, entering, entering_address : In
        A round comes from the feeder, with this event, and is kept at that address.
    walk : In(WALK)
    event, flips, address_before : In
        Of the round that is walked: the cell's event, its `FLIPS` for X and Z, and the round before's
        address.
    shares : Out(2 SHARE)
        For the cell to the west, and for the one to the north. These have no latency.
    beside : In(2 SHARE)
        The same from the cell to the east, and from the one to the south.
    has_report, report : Out
        The first report that is waiting.
    sent : In(1)
    """

    def __init__(self, shape: FramesShape) -> None:
        pair = data.ArrayLayout(SHARE, 2)
        ports = {"enters": In(1), "entering": In(EVENT), "entering_address": In(shape.address_bits)}
        ports |= {"walk": In(WALK), "event": In(EVENT), "flips": In(data.ArrayLayout(FLIPS, 2))}
        ports |= {"address_before": In(shape.address_bits), "shares": Out(pair), "beside": In(pair)}
        super().__init__(ports | {"has_report": Out(1), "report": Out(REPORT), "sent": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        walk, event, flips = self.walk, self.event, self.flips
        commits = wire(m, "commits", walk.steps & walk.committed)

        frame, committed_frame = Signal(2), Signal(2)
        flipped = Cat(each.frame for each in flips)
        now = wire(m, "now", Mux(starts(event.operation), 0, frame) ^ event.frame ^ flipped)
        m.d.comb += self.shares.eq(Cat(now[0], flips[0].other, now[1], flips[1].other))
        with m.If(walk.rewinds | walk.steps):
            m.d.sync += frame.eq(Mux(walk.rewinds, committed_frame, now))

        # A merge that opened in the round before. An error in its first checks shows only in this round.
        opened, held = Signal(2), Signal(2)
        parity = Signal()
        of_checks = wire(m, "of_checks", Cat(flips[k].own ^ self.beside[k].checks for k in range(2)))
        of_frames = Cat(now[k] ^ self.beside[k].frame for k in range(2))
        with m.If(commits):
            m.d.sync += [
                committed_frame.eq(now),
                opened.eq(Cat(event.opens_east, event.opens_south)),
                held.eq(Cat(event.east, event.south)),
                parity.eq(event.checks ^ (of_checks ^ of_frames).bit_select(event.south, 1)),
            ]

        # In their order: the two merges, and then a readout's early report and its final one.
        waiting = Signal(4)
        merge, readout = (
            Signal(data.StructLayout({"value": 1, "valid": 1}), name=n) for n in ("merge", "readout")
        )
        first = lowest(m, "first", waiting)
        is_whole = wire(m, "is_whole", held.any() & ~self._is_cut(m))
        in_x, in_z = (event.operation == code for code in (Operation.MEASURE_X, Operation.MEASURE_Z))
        with m.If(walk.steps):
            m.d.sync += [
                waiting.eq(
                    Cat(Mux(walk.committed, opened, 0), event.read & walk.fresh, event.read & walk.committed)
                ),
                merge.eq(Cat(is_whole & (parity ^ of_checks.bit_select(held[1], 1)), is_whole)),
                readout.eq(Cat((in_x & now[0]) | (in_z & now[1]), in_x | in_z)),
            ]
        with m.Elif(self.sent):
            m.d.sync += waiting.eq(waiting & ~first)

        chosen = merge.shape()(
            wire(m, "chosen", Mux(waiting[:2].any(), merge.as_value(), readout.as_value()))
        )
        what = select(
            [(waiting[0], C(What.EAST, 2)), (waiting[1], C(What.SOUTH, 2)), (1, C(What.READOUT, 2))]
        )
        m.d.comb += [
            self.has_report.eq(waiting.any()),
            self.report.eq(Cat(what, chosen.value, ~first[2], ~chosen.valid)),
        ]
        return m

    def _is_cut(self, m: Module) -> Value:
        """Whether the merge that opened at `address_before` has been cut off, in any round that has entered.

        Each round that follows a merged one notes that under the address of the merge's first round.
        """
        m.submodules.cuts = ram = lut_ram(1, 1 << len(self.address_before))
        write, read = ram.write_port(), ram.read_port(domain="comb")
        entering = self.entering
        was_merged = Signal()
        m.d.comb += [
            write.en.eq(self.enters & was_merged),
            write.data.eq((entering.operation == Operation.OFF) | starts(entering.operation)),
            read.addr.eq(self.address_before),
        ]
        with m.If(self.enters):
            m.d.sync += was_merged.eq(entering.east | entering.south)
            with m.If(entering.opens_east | entering.opens_south):
                m.d.sync += write.addr.eq(self.entering_address)
        return read.data
