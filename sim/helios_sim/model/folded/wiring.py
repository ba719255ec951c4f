"""The plane's wiring as arrays for the folded model. The model numbers sites and slots as the plane does."""

from typing import Any

import numpy as np

from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.mapping.tiles.wiring import HERE, Seat

from ..records import record

#: Bit i of a mask stands for a site's i-th port. A site with no PE has no `number`. The masks have the ports
#: to the next round, to the previous one, and those whose edges another tile or round owns.
SITE = record(wide="forward backward earlier", numbers="first_port degree number tile pe", flags="watched")
#: `opposite` is the other end's bit for the same edge, and `tile` is that end's tile.
PORT = record(numbers="dt other slot opposite tile")
#: `near` is the end that owns the edge. If it `leaves`, the other end is in another tile or round.
SLOT = record(numbers="near dt far near_bit far_bit", flags="rim leaves")


def wiring_of(plan: FoldedPlan) -> tuple[Any, Any, Any]:
    """The sites, ports and slots of the plane. A site's ports are in the order that its PE prefers."""
    layout = plan.layout
    tile = plan.tile
    watched = plan.roles.watched
    site_at = {seat: site for site, seat in tile.seats.items()}
    edges = tile.edges.tolist()
    ends: list[list[Any]] = []
    for site, in_plane in enumerate(layout.ports):
        ends.append([(*port, 0, port.dt < 0) for port in in_plane])
        if plan.is_tiled and site in tile.seats:
            at, pe = tile.seats[site]
            ends[-1] = [
                (offset.dt, site_at.get(Seat(there, other), BOUNDARY), slot, there, offset < HERE)
                for offset, other, link in tile.ports[pe]
                if 0 <= (there := at + offset.shift) < tile.count
                and (slot := edges[there if offset < HERE else at][link]) >= 0
            ]
    bit_of = {
        (site, slot, dt): bit for site, own in enumerate(ends) for bit, (dt, _, slot, *_) in enumerate(own)
    }

    sites = np.zeros(layout.sites, SITE)
    ports = list[Any]()
    for site, own in enumerate(ends):
        at, pe = tile.seats.get(site, (0, -1))
        masks = (
            sum(bit << index for index, bit in enumerate(bits))
            for bits in ([end[0] > 0 for end in own], [end[0] < 0 for end in own], [end[4] for end in own])
        )
        sites[site] = *masks, len(ports), len(own), plan.pe_numbers.get(pe, 0), at, pe, site in watched
        ports += [
            (dt, other, slot, bit_of.get((other, slot, -dt), -1), there) for dt, other, slot, there, _ in own
        ]
    slots = []
    for index, (near, dt, far) in enumerate(layout.slots):
        if not dt and far in tile.seats and tile.seats[far] < tile.seats[near]:
            near, far = far, near
        leaves = far != BOUNDARY and (dt == 1 or sites[near]["tile"] != sites[far]["tile"])
        bits = bit_of[near, index, dt], bit_of.get((far, index, -dt), -1)
        slots.append((near, dt, far, *bits, far == BOUNDARY and near in watched, leaves))
    return sites, np.array(ports, PORT), np.array(slots, SLOT)


def owners_of(plan: FoldedPlan) -> Any:
    """By tile and PE: the `dt` and tile of each earlier tile that the PE has slots to, and then negatives."""
    tile = plan.tile
    earlier = [offset for offset in tile.neighbours if offset < HERE]
    found = np.full((tile.count, len(tile.ports), len(earlier) + 1, 2), -1, np.int32)
    for pe in tile.pes:
        own = sorted({port.offset for port in tile.ports[pe]}.intersection(earlier))
        for at in range(tile.count):
            for index, offset in enumerate(each for each in own if tile.neighbours[each][at]):
                found[at, pe, index] = offset.dt, at + offset.shift
    return found


def ahead_of(plan: FoldedPlan) -> Any:
    """By tile: the `dt` and tile of itself and of each tile that its slots lead to, and then negatives."""
    tile = plan.tile
    later = [offset for offset in tile.neighbours if offset > HERE]
    found = np.full((tile.count, len(later) + 1, 2), -1, np.int32)
    for at in range(tile.count):
        for index, offset in enumerate([HERE, *(each for each in later if tile.neighbours[each][at])]):
            found[at, index] = offset.dt, at + offset.shift
    return found
