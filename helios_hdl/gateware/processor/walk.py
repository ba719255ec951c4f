"""The order in which the back end goes through the rounds of the window."""

from typing import Any, NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from ...design.plans.incremental import WAITING
from ..shared.logic import wire
from .frames import WALK


class WalkSizes(NamedTuple):
    window: int
    commit: int

    @property
    def address_bits(self) -> int:
        """The rounds of the window, those that wait, and the empty ones after a run each need an address."""
        return (self.window + 2 * WAITING - 1).bit_length()


class Walk(NamedTuple):
    """`command` applies to the round at `address`. A round has the same address as in the solvers."""

    command: data.View
    address: Value
    address_before: Value
    entering_address: Value
    #: The walk is over, and with it the run.
    ends_run: Value
    #: High in the cycle after any walk.
    is_done: Value


def walk_window(
    m: Module, sizes: WalkSizes, entering: Any, *, settled: Value, may_move: Value, may_end: Value
) -> Walk:
    """Once the solvers have `settled`, step through each place from the oldest, whenever the walk `may_move`.

    The last batch of a run commits every round, and also the empty one after them, which closes its merges.
    That walk also waits until it `may_end`. `frames.WALK` explains the commands.
    """
    look_ahead = sizes.window - sizes.commit
    first_place = look_ahead + WAITING
    oldest, address, address_before = (Signal(sizes.address_bits, name=f"address_{k}") for k in range(3))
    entering_address = Signal(sizes.address_bits, init=first_place)
    # A place counts from the window's oldest round. So many places lie before the first round of the run.
    empty = Signal(range(first_place + 1), init=first_place)
    # The walk ends at this place. It includes the empty places, and one for the round after a run's last.
    filled = Signal(range(sizes.window + WAITING + 2), init=look_ahead)
    place = Signal.like(filled, init=0, name="place")
    is_final, is_walking, is_done = Signal(name="is_final"), Signal(name="is_walking"), Signal(name="is_done")

    with m.If(entering.valid):
        m.d.sync += [
            entering_address.eq(entering_address + 1),
            filled.eq(filled + 1 + entering.last),
            is_final.eq(is_final | entering.last),
        ]

    command = Signal(WALK)
    is_through = wire(m, "is_through", place == filled)
    moves = wire(m, "moves", is_walking & may_move & ~is_through)
    ends = wire(m, "walk_ends", is_walking & may_move & is_through & (may_end | ~is_final))
    m.d.comb += [
        command.rewinds.eq(~is_walking),
        command.steps.eq(moves & (place >= empty)),
        command.committed.eq(is_final | (place < sizes.commit)),
        command.fresh.eq(place >= look_ahead),
    ]
    m.d.sync += [is_walking.eq(Mux(is_walking, ~ends, settled & ~is_done)), is_done.eq(ends)]
    with m.If(~is_walking):
        m.d.sync += [place.eq(0), address.eq(oldest), address_before.eq(oldest - 1)]
    with m.Elif(moves):
        m.d.sync += [place.eq(place + 1), address.eq(address + 1), address_before.eq(address)]

    with m.If(is_done):
        m.d.sync += [filled.eq(filled.init), is_final.eq(0)]
        with m.If(is_final):
            m.d.sync += [each.eq(each.init) for each in (oldest, entering_address, empty)]
        with m.Else():
            m.d.sync += [
                oldest.eq(oldest + sizes.commit),
                empty.eq(Mux(empty > sizes.commit, empty - sizes.commit, 0)),
            ]
    return Walk(command, address, address_before, entering_address, ends & is_final, is_done)
