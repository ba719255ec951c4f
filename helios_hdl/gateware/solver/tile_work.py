"""Which tiles of each round have work: those that are dirty, and those that a sweep must visit."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from ...design.plans.solver import SolverPlan
from ...mapping.tiles.wiring import HERE, Offset
from ..shared.logic import later, wire
from ..shared.memories import lut_ram
from ..shared.rows import Rows, one_hot
from .signatures import changed_at, odd_at
from .stages import Stages
from .window_state import WindowState


def tile_statuses(
    m: Module, plan: SolverPlan, stages: Stages, state: WindowState, pe: int, changed: Value, odd: Value
) -> dict[str, Value]:
    """One PE's bit of each of the `picker_statuses`, given whether its vertex has `changed` and is `odd`."""
    found = {}
    for offset in plan.wiring.neighbours if plan.pipeline.pick else ():
        ports = [port for port in plan.wiring.ports[pe] if port.offset == offset]
        grown = Cat(map(state.is_grown, ports)).any()
        if offset < HERE:
            # What a load reads of an earlier tile may be from before that tile's own load.
            grown &= ~stages.commands[pe].load
            found[odd_at(offset)] = odd if ports else C(0, 1)
        name = f"site{pe}_grown_to_{offset.name}"
        found[changed_at(offset)] = changed & later(m, name, grown, 1) if ports else C(0, 1)
    return found


def _any_of(count: int, terms: Iterable[tuple[int, Value]]) -> Value:
    """A row of so many bits, each of which is set if one of the terms for its tile is."""
    found = defaultdict(list)
    for tile, bit in terms:
        found[tile].append(bit)
    return Cat(Cat(found[tile]).any() for tile in range(count))


class DirtyTiles:
    """Remembers the dirty tiles of each round, in LUT memory.

    The visits to a round can dirty tiles of that round and of the two beside it. So there are three memories,
    and each takes one write whenever a round's last tile has been visited. The two for the neighbouring
    rounds have a valid bit for each row, since a memory has no second write port with which to clear a row.

    Parameters
    ----------
    status, reported
        What a visit did, and that visit. `reported.ends` marks the last of its round.
    picked, clears
        The round whose `row` is wanted, and whether its tiles are about to be visited.
    forgets
        Makes every tile clean.

    Attributes
    ----------
    row
        The dirty tiles of the picked round.
    touched
        By `dt`: whether the visits to the reported round have so far dirtied a tile of the round `dt` later.
    """

    def __init__(
        self,
        m: Module,
        plan: SolverPlan,
        status: Any,
        reported: Any,
        *,
        picked: Value,
        clears: Value,
        forgets: Value,
    ) -> None:
        count = plan.wiring.count
        at = one_hot(m, count, "reported", reported)
        picked = picked[: plan.row_bits]
        bits = {HERE: status.changed} | {
            each: getattr(status, changed_at(each)) for each in plan.wiring.neighbours
        }
        self.touched: dict[int, Value] = {}
        rows = []
        for dt in (-1, 0, 1):
            name = f"dirty_{Offset(dt, 0).name}"
            so_far = Signal(count, name=f"{name}_so_far")
            terms = (
                (tile + offset.shift, bit & at[tile])
                for offset, bit in bits.items()
                for tile in range(count)
                if offset.dt == dt and (offset == HERE or plan.wiring.neighbours[offset][tile])
            )
            now = wire(m, name, so_far | _any_of(count, terms))
            m.d.sync += so_far.eq(Mux(reported.ends, 0, now))
            self.touched[dt] = now.any()

            m.submodules[name] = ram = lut_ram(count, 1 << len(picked))
            write, read = ram.write_port(), ram.read_port(domain="comb")
            m.d.comb += [write.en.eq(reported.ends), write.addr.eq(reported.round + dt), read.addr.eq(picked)]
            if not dt:
                # A round is not picked again until this is written, so the old row was already used.
                m.d.comb += write.data.eq(now)
                rows.append(read.data)
                continue
            is_valid = Signal(ram.depth, name=f"{name}_is_valid")
            old = ram.read_port(domain="comb")
            is_kept = is_valid.bit_select(write.addr, 1) & ~(clears & (picked == write.addr))
            m.d.comb += [old.addr.eq(write.addr), write.data.eq(now | Mux(is_kept, old.data, 0))]
            kept = is_valid & ~(clears << picked) | (reported.ends & self.touched[dt]) << write.addr
            m.d.sync += is_valid.eq(Mux(forgets, 0, kept))
            rows.append(Mux(is_valid.bit_select(picked, 1), read.data, 0))
        self.row = wire(m, "dirty_row", rows[0] | rows[1] | rows[2])


def growing_tiles(m: Module, plan: SolverPlan, status: Any, reported: Any, picked: data.View) -> Value:
    """The tiles of the picked round that own an edge which may lead to an odd vertex of a later tile.

    Each visit notes which earlier tiles its odd vertices have edges to. That note is kept in the row of
    those earlier tiles' round. The newest round has no next one, so its note from a next round is stale.
    """
    terms = []
    for dt in (0, -1):
        offsets = [offset for offset in plan.wiring.neighbours if offset < HERE and offset.dt == dt]
        written = Signal.like(reported, name=f"odd_{Offset(dt, 0).name}_visit")
        m.d.comb += [written.eq(reported), written.round.eq(reported.round + dt)]
        odd = Cat(getattr(status, odd_at(offset)) for offset in offsets)
        row = Rows(m, plan.wiring.count, f"odd_{Offset(dt, 0).name}", odd, written, bits=plan.row_bits).read(
            picked.round
        )
        terms += [
            (tile + offset.shift, row[tile][index] & ~picked.newest if dt else row[tile][index])
            for index, offset in enumerate(offsets)
            for tile, has in enumerate(plan.wiring.neighbours[offset])
            if has
        ]
    return _any_of(plan.wiring.count, terms)
