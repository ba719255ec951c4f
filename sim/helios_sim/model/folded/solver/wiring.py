"""The plane's wiring as arrays for the solver's model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from helios_hdl.design.plans.solver import SolverPlan
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.graph.layout.sites import Slot
from helios_hdl.mapping.tiles.wiring import HERE, Seat, Wiring

from ...records import record

#: Bit i of a mask stands for a site's i-th port. A site with no PE has no `number`. The masks have the ports
#: to the next round, to the previous one, and those whose edges another tile or round owns.
SITE = record(wide="forward backward earlier", numbers="first_port degree number tile pe", flags="watched")
#: `opposite` is the other end's bit for the same edge, and `tile` is that end's tile.
PORT = record(numbers="dt other slot opposite tile")
#: `near` is the end that owns the edge. If it `leaves`, the other end is in another tile or round.
SLOT = record(numbers="near dt far near_bit far_bit", flags="rim leaves")


def wiring_of(
    plan: SolverPlan, seats: Mapping[int, Seat], plane: Sequence[Slot], count: int
) -> tuple[Any, Any, Any]:
    """The sites, ports and slots of the plane. A site's ports are in the order that its PE prefers."""
    tile = plan.wiring
    watched = plan.confidence.watched
    site_at = {seat: site for site, seat in seats.items() if seat.pe in plan.pe_numbers}
    edges = tile.edges.tolist()
    ends: list[list[Any]] = [[] for _ in range(count)]
    for (at, pe), site in site_at.items():
        ends[site] = [
            (offset.dt, site_at.get(Seat(there, other), BOUNDARY), slot, there, offset < HERE)
            for offset, other, link in tile.ports[pe]
            if 0 <= (there := at + offset.shift) < tile.count
            and (slot := edges[there if offset < HERE else at][link]) >= 0
        ]
    bit_of = {
        (site, slot, dt): bit for site, own in enumerate(ends) for bit, (dt, _, slot, *_) in enumerate(own)
    }

    sites = np.zeros(count, SITE)
    ports = list[Any]()
    for site, own in enumerate(ends):
        at, pe = seats.get(site, (0, -1))
        masks = (
            sum(bit << index for index, bit in enumerate(bits))
            for bits in ([end[0] > 0 for end in own], [end[0] < 0 for end in own], [end[4] for end in own])
        )
        sites[site] = *masks, len(ports), len(own), plan.pe_numbers.get(pe, 0), at, pe, site in watched
        ports += [
            (dt, other, slot, bit_of.get((other, slot, -dt), -1), there) for dt, other, slot, there, _ in own
        ]
    slots = []
    for index, (near, dt, far) in enumerate(plane):
        if not dt and far in seats and seats[far] < seats[near]:
            near, far = far, near
        leaves = far != BOUNDARY and (dt == 1 or sites[near]["tile"] != sites[far]["tile"])
        bits = bit_of.get((near, index, dt), -1), bit_of.get((far, index, -dt), -1)
        slots.append((near, dt, far, *bits, far == BOUNDARY and near in watched, leaves))
    return sites, np.array(ports, PORT), np.array(slots, SLOT)


def owners_of(tile: Wiring) -> Any:
    """By tile and PE: the `dt` and tile of each earlier tile that the PE has slots to, and then negatives."""
    earlier = [offset for offset in tile.neighbours if offset < HERE]
    found = np.full((tile.count, len(tile.ports), len(earlier) + 1, 2), -1, np.int32)
    for pe in tile.pes:
        own = sorted({port.offset for port in tile.ports[pe]}.intersection(earlier))
        for at in range(tile.count):
            for index, offset in enumerate(each for each in own if tile.neighbours[each][at]):
                found[at, pe, index] = offset.dt, at + offset.shift
    return found


def ahead_of(tile: Wiring) -> Any:
    """By tile: the `dt` and tile of itself and of each tile that its slots lead to, and then negatives."""
    later = [offset for offset in tile.neighbours if offset > HERE]
    found = np.full((tile.count, len(later) + 1, 2), -1, np.int32)
    for at in range(tile.count):
        for index, offset in enumerate([HERE, *(each for each in later if tile.neighbours[each][at])]):
            found[at, index] = offset.dt, at + offset.shift
    return found
