"""What a solver's components tell each other and the world: one signature for each conversation.

Each signature is written as the component that starts the conversation sees it. A *mask* has a bit for each
place of the window, from bit 0 for the oldest round.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from amaranth import Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.solver import SolverPlan
from ...mapping.tiles.wiring import HERE, Offset

#: The statuses of a visit under any rules. A vertex or one of its edges has `changed`, and a grown edge leads
#: from that vertex to the next round or to the previous one. `wants_growth` marks an odd vertex, and while
#: the confidence is measured, an edge that closes a loop.
STATUSES = ("changed", "dirty_next", "dirty_previous", "wants_growth")
#: The modes that serve the confidence, which is `measuring` throughout. `relabel` gives each vertex a fresh
#: id and keeps the edges' growth, and `spread` grows every cluster by a step, the even ones too.
_CONFIDENCE_MODES = ("relabel", "spread", "measuring")

#: From a solver to a run-time table, which may change while the solver is `idle`, and can `hold` it so.
TABLE_UPDATE = wiring.Signature({"idle": Out(1), "hold": In(1)})

#: From a scheduler to the picker of tiles. The scheduler `has_chosen` a round, for a sweep if it
#: `is_sweeping`. The picker takes that round in a cycle in which it `picks`. In a cycle in which it `issues`,
#: it starts on the tiles of the round that it picked before. With no picker, every cycle does both.
PACE = wiring.Signature(
    {"has_chosen": Out(1), "is_sweeping": Out(1), "picks": In(1, init=1), "issues": In(1, init=1)}
)


class Names(NamedTuple):
    """The modes and the statuses that a set of rules adds to the usual ones."""

    modes: tuple[str, ...]
    #: A round has one of these statuses if the latest visit to any of its tiles had it, however long ago.
    lasting: tuple[str, ...]
    #: It has one of these if a tile has just had it, or has just been loaded.
    fleeting: tuple[str, ...]
    #: For a mode whose sweeps need not visit every tile: the lasting status of the tiles that they visit.
    swept_where: Mapping[str, str]
    #: Those of these modes whose sweeps still visit every tile of the oldest round.
    whole_oldest: tuple[str, ...] = ()


def weighted_tile(plan: SolverPlan) -> wiring.Signature:
    """All that a solver learns of one tile of one round, in the same cycle as the visit that loads it.

    `defects` has a bit for each of the wiring's `reached` vertices, so those of later tiles are among them.
    Each slot has a member such as `slot7` for its weight, and each PE with a horizon one such as `horizon3`.
    `absent` has the plan's `absent_bits`. The solver stores the `tag`, and gives it back with the correction.

    For an incremental solver of one tile, `defects` must stay as it is until the next load.
    """
    return wiring.Signature(
        {
            "defects": Out(len(plan.wiring.reached)),
            "absent": Out(len(set(plan.absent_bits.values()))),
            "tag": Out(plan.tag_bits),
            **{f"slot{slot}": Out(reach.layout.size) for slot, reach in plan.weights.items()},
            **{f"horizon{pe}": Out(reach.layout.size) for pe, reach in plan.horizons.items()},
        }
    )


def correction(plan: SolverPlan) -> wiring.Signature:
    """From a solver, after each `visit`: its tile's `tag`, and the slots `flipped` in its correction.

    The latest visit to a tile has that tile's correction. A load has zeros, unless it previews. `completes`
    is the mask of the visit's round, if no other tile of that round follows.
    """
    visited = {"visit": Out(visit_layout(plan)), "completes": Out(plan.places)}
    return wiring.Signature(visited | {"tag": Out(plan.tag_bits), "flipped": Out(len(plan.wiring.links))})


def is_committed(m: Module, verdict: Any, shown: Any) -> Value:
    """Whether the correction that is `shown` comes from the sweep that commits a window."""
    commits = Signal()
    m.d.sync += commits.eq((commits | verdict.opens) & ~verdict.answered)
    return commits & shown.visit.valid


def mode_layout(plan: SolverPlan, names: Names) -> data.StructLayout:
    """What the visits of a sweep do. Any other visit only merges, or while `measuring` adopts ids."""
    of_confidence = _CONFIDENCE_MODES if plan.confidence.limit else ()
    of_suspension = ("rests",) if plan.suspends else ()
    return data.StructLayout(dict.fromkeys(("load", "grow", *names.modes, *of_confidence, *of_suspension), 1))


def _address_fields(plan: SolverPlan) -> dict[str, int]:
    """The address of a `round`, one of its tiles, and that tile's `word` in RAM. One tile needs no word."""
    tile = (plan.wiring.count - 1).bit_length()
    return {"round": plan.address_bits, "tile": tile, "word": plan.address_bits if tile else 0}


def word_of(visit: data.View) -> Value:
    """The address in RAM of a visit or of a read."""
    return visit.word if len(visit.word) else visit.round


def visit_layout(plan: SolverPlan) -> data.StructLayout:
    """One visit. `swept` marks those of a sweep.

    A load reads nothing that it needs from RAM. So one that `previews` reads a later round instead, and shows
    that round's correction from the pass before.
    """
    return data.StructLayout({"valid": 1, "swept": 1, "previews": 1} | _address_fields(plan))


def read_layout(plan: SolverPlan) -> data.StructLayout:
    """What is read from RAM, and whether its round is the window's oldest or newest.

    An early pipeline must also know so soon whether the visit `sweeps`.
    """
    early = {"sweeps": 1} if plan.pipeline.is_early else {}
    return data.StructLayout(_address_fields(plan) | {"oldest": 1, "newest": 1} | early)


def sweep_request(plan: SolverPlan, names: Names, **more: wiring.Member) -> wiring.Signature:
    """From a controller to its scheduler: `start` to visit the mask of `rounds` once each, in this `mode`.

    A sweep may start only while all is `quiet`: no round is waiting, and the pipeline is empty. `changed`
    says that a visit has just changed something, and `wants_growth` has each round's latest such status.
    """
    asked = {
        "start": Out(1),
        "rounds": Out(plan.places),
        "mode": Out(mode_layout(plan, names)),
        "rounds_in_window": Out(plan.places),
    }
    return wiring.Signature(
        asked | {"quiet": In(1), "changed": In(1), "wants_growth": In(plan.places)} | more
    )


def visit(plan: SolverPlan, names: Names) -> wiring.Signature:
    """From a scheduler to the array.

    `next_read` is a cycle ahead, since each RAM has an address register, and by the RAM's own stage more.
    """
    addresses = {"current": Out(visit_layout(plan)), "next_read": Out(read_layout(plan))}
    return wiring.Signature(addresses | {"mode": Out(mode_layout(plan, names))})


def visit_status(width: int, names: Names, *more: str) -> wiring.Signature:
    """What a visit did, with a bit from each PE, or one from all of them together."""
    return wiring.Signature(dict.fromkeys((*STATUSES, *names.lasting, *names.fleeting, *more), Out(width)))


def changed_at(offset: Offset) -> str:
    """The status that says that a grown edge leads from a changed vertex to the tile at an offset."""
    return f"changed_to_{offset.name}"


def odd_at(offset: Offset) -> str:
    """The status that says that an odd vertex has a slot to the tile at an offset, which owns that slot."""
    return f"odd_to_{offset.name}"


def picker_statuses(plan: SolverPlan) -> list[str]:
    """The further statuses that the picker of tiles needs, if there is one."""
    offsets = plan.wiring.neighbours if plan.pipeline.pick else {}
    return [*map(changed_at, offsets), *(odd_at(offset) for offset in offsets if offset < HERE)]
