"""What the components of the folded core tell each other: one signature for each conversation.

Each signature is written as the component that starts the conversation sees it. `round` is always a round's
place in the window, from 0 for the oldest, and a *mask* has a bit for each such place.
"""

from typing import Any

from amaranth import Cat, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.folded import FoldedPlan
from ...mapping.tiles.wiring import HERE, Offset
from ..shared.least_weight import slacks_layout
from ..shared.logic import delayed

#: The cycles from a visit's register to its status. That register addresses the RAM, the next holds what was
#: read, the third what is written back, and the last the status. Each level of control nodes adds one more.
#: The scheduler chooses a visit one cycle before that register holds it.
STATUS_DELAY = 3

#: What the visits of a sweep do. Any other visit only merges clusters, and while `measuring` only adopts ids.
#: Three bits serve the confidence, which is `measuring` throughout: `relabel` gives each vertex a fresh id
#: and keeps the edges' growth, and `spread` grows every cluster by a step, the even ones too.
#: Only the incremental core has sweeps that `cut`, `release` or `jump`, and it has none that `commit`.
MODE = data.StructLayout(
    dict.fromkeys(("load", "grow", "relabel", "spread", "measuring", "commit", "cut", "release", "jump"), 1)
)

#: From the controller to a run-time table, which may change while the core is `idle`, and can `hold` it so.
PAUSE = wiring.Signature({"idle": Out(1), "hold": In(1)})


#: From a scheduler to the picker of tiles. The scheduler `has_chosen` a round, for a sweep if it
#: `is_sweeping`. The picker takes that round in a cycle in which it `picks`. In a cycle in which it `issues`,
#: it starts on the tiles of the round that it picked before.
PACE = wiring.Signature({"has_chosen": Out(1), "is_sweeping": Out(1), "picks": In(1), "issues": In(1)})


def read_delay(plan: FoldedPlan) -> int:
    """The further cycles that a read takes. Tiles allow for a block RAM, which has a register of its own."""
    return int(plan.is_tiled)


def loop_cycles(plan: FoldedPlan) -> int:
    """The cycles from the choice of a round to its status, if it takes one visit. The picker adds two."""
    return 1 + STATUS_DELAY + plan.tree_delay + read_delay(plan) + 2 * plan.is_tiled


def row_bits(plan: FoldedPlan) -> int:
    """The bits of a round's address that tell the places, and the one beside them, apart."""
    return plan.places.bit_length()


def ring_bits(plan: FoldedPlan) -> int:
    """The width of an address in the ring, which holds the history, a window, and the next commit.

    The *history* is the last two committed rounds, which a core with hints reads again.
    """
    return (plan.history + plan.window + plan.commit - 1).bit_length()


def seam_range(plan: FoldedPlan) -> range:
    return range(max(*plan.table.seams.before, *plan.table.seams.after) + 1)


def position_layout(plan: FoldedPlan) -> data.StructLayout:
    """Where an experiment stands in the ring."""
    return data.StructLayout(
        {
            # The address of the oldest round that is kept, which is `history` before the window.
            "oldest": ring_bits(plan),
            # How many of those rounds before the window there really are.
            "behind": range(plan.history + 1),
            # The rounds that have come and are not committed, and whether the last is among them.
            "count": range(plan.window + plan.commit + 1),
            "closed": 1,
            # The seam that the next round's kind must have before it.
            "seam": seam_range(plan),
            # Whether it would be too early for the experiment to end with the newest round.
            "short": 1,
        }
    )


def window_layout(plan: FoldedPlan) -> data.StructLayout:
    """One window: its `newest` round, whether it is `final`, and two fields of the position."""
    return data.StructLayout(
        {"newest": plan.round_bits, "behind": range(plan.history + 1), "final": 1, "short": 1}
    )


def round_layout(plan: FoldedPlan) -> data.StructLayout:
    """A round as the ring keeps it."""
    erased = plan.edge_count if plan.config.erasures else 0
    kind = plan.ports.core_syndrome["kind"].width
    return data.StructLayout({"fired": plan.vertex_count, "erased": erased, "kind": kind, "bad_kind": 1})


def _tile_fields(plan: FoldedPlan) -> dict[str, int]:
    """The tile that is visited, and its `cell`, which is its address in RAM. One tile needs neither."""
    return {"tile": (plan.tile.count - 1).bit_length(), "cell": plan.round_bits * plan.is_tiled}


def cell_of(visit: data.View) -> Value:
    """The address in RAM of a visit or of a read."""
    return visit.cell if len(visit.cell) else visit.round


def visit_layout(plan: FoldedPlan) -> data.StructLayout:
    """One visit. `swept` marks those of a sweep. With `previews`, it reads another round than it writes."""
    return data.StructLayout(
        {"valid": 1, "swept": 1, "round": plan.round_bits, "previews": 1} | _tile_fields(plan)
    )


def address_layout(plan: FoldedPlan) -> data.StructLayout:
    """The round that is read from RAM, and whether it is the window's oldest or newest."""
    return data.StructLayout({"round": plan.round_bits, "oldest": 1, "newest": 1} | _tile_fields(plan))


def load_layout(plan: FoldedPlan) -> data.StructLayout:
    """What a load needs of one tile of a round. The defects are by tap, and `kind` is the tile kind.

    `early` and `late` have the sources of hints that show in the round before, this one and the next.
    """
    tile = plan.tile
    return data.StructLayout(
        {
            "defects": tile.taps.shape[1],
            "next_defects": tile.taps.shape[1],
            "erased": len(tile.links) if plan.config.erasures else 0,
            "kind": plan.kind_bits,
            "early": data.ArrayLayout(len(tile.sources) if tile.early_hints else 0, 3),
            "late": data.ArrayLayout(len(tile.sources) if tile.late_hints else 0, 3),
        }
    )


def array_slacks(plan: FoldedPlan) -> data.ArrayLayout:
    """One kind's entry in a run-time table: the weight less one of each slot that has a growth unit."""
    return slacks_layout(plan.graph.max_weight, len(plan.tile.units) if plan.config.runtime_weights else 0)


def experiment_state(plan: FoldedPlan) -> wiring.Signature:
    """From the record to all who read it. `carry` is the correction of the round before the window."""
    return wiring.Signature({"position": Out(position_layout(plan)), "carry": Out(plan.edge_count)})


def arrival(plan: FoldedPlan) -> wiring.Signature:
    """From the ring to the record: a round is `taken`, with this `seam` after it, into the `free` address."""
    seam = position_layout(plan)["seam"].width
    return wiring.Signature(
        {"taken": Out(1), "last": Out(1), "seam": Out(seam), "free": Out(ring_bits(plan))}
    )


def window_offer(plan: FoldedPlan) -> wiring.Signature:
    """From the record to the controller: a `window` is ready. None may commit until the `result_is_free`."""
    return wiring.Signature({"valid": Out(1), "window": Out(window_layout(plan)), "result_is_free": Out(1)})


def load_request(plan: FoldedPlan) -> wiring.Signature:
    """From the controller to the loader: `start` a pass over this `window`.

    The loader is `ready` in the cycle in which the load's sweep must start. `bad_kind` says that one of the
    rounds that it has read since the start was marked so.
    """
    asked = {"start": Out(1), "is_later_pass": Out(1), "window": Out(window_layout(plan))}
    return wiring.Signature(asked | {"ready": In(1), "bad_kind": In(1)})


def ring_read(plan: FoldedPlan) -> wiring.Signature:
    """From the loader to the ring: read the round that stands `offset` after the oldest.

    `round` changes only after a cycle that `steps`. It is then that round if it was `wanted`, or else zeros.
    """
    return wiring.Signature(
        {"offset": Out(ring_bits(plan)), "steps": Out(1), "wanted": Out(1), "round": In(round_layout(plan))}
    )


def loaded_round(plan: FoldedPlan) -> wiring.Signature:
    """From the loader to the array, in the same cycle as the visit that loads the round."""
    return wiring.Signature({"round": Out(load_layout(plan))})


def preview(plan: FoldedPlan) -> wiring.Signature:
    """From the loader to the scheduler: read a round's old correction before a later pass overwrites it."""
    return wiring.Signature({"valid": Out(1), "address": Out(address_layout(plan))})


def sweep_request(plan: FoldedPlan) -> wiring.Signature:
    """From the controller to the scheduler: `start` to visit the mask of `rounds` once each, in this `mode`.

    A sweep may start only while all is `quiet`: no round is waiting, and the pipeline is empty. `changed`
    says that a visit has just changed something, and `wants_growth` has each round's latest such status.
    """
    asked = {
        "start": Out(1),
        "rounds": Out(plan.places),
        "mode": Out(MODE),
        "rounds_in_window": Out(plan.places),
    }
    return wiring.Signature(asked | {"quiet": In(1), "changed": In(1), "wants_growth": In(plan.places)})


def visit(plan: FoldedPlan) -> wiring.Signature:
    """From the scheduler to the array.

    `next_read` is a cycle ahead, since each RAM has an address register, and `read_delay` cycles more.
    """
    return wiring.Signature(
        {"current": Out(visit_layout(plan)), "next_read": Out(address_layout(plan)), "mode": Out(MODE)}
    )


def visit_status(width: int, *more: str) -> wiring.Signature:
    """What a visit did, with a bit from each PE, or one from all of them together.

    A vertex or one of its edges has `changed`, and a grown edge leads from that vertex to the next round or
    to the previous one. `wants_growth` marks an odd vertex, and while measuring, an edge that closes a loop.
    The incremental core adds `more` members.
    """
    return wiring.Signature(
        dict.fromkeys(("changed", "dirty_next", "dirty_previous", "wants_growth", *more), Out(width))
    )


def changed_at(offset: Offset) -> str:
    """The status that says that a grown edge leads from a changed vertex to the tile at an offset."""
    return f"changed_to_{offset.name}"


def odd_at(offset: Offset) -> str:
    """The status that says that an odd vertex has a slot to the tile at an offset, which owns that slot."""
    return f"odd_to_{offset.name}"


def tile_status(plan: FoldedPlan) -> list[str]:
    """The further members of a visit's status that the picker of tiles needs."""
    offsets = plan.tile.neighbours if plan.is_tiled else {}
    return [*map(changed_at, offsets), *(odd_at(offset) for offset in offsets if offset < HERE)]


def round_correction(plan: FoldedPlan) -> wiring.Signature:
    """From the array: the `flipped` slots of a tile that was previewed or `committed`, or else zeros.

    With tiles, and in the incremental core, every visit but a load has them. `valid` marks any visit.
    """
    return wiring.Signature(
        {
            "committed": Out(1),
            "valid": Out(1),
            "round": Out(plan.round_bits),
            "tile": Out(_tile_fields(plan)["tile"]),
            "kind": Out(plan.kind_bits),
            "flipped": Out(len(plan.tile.links)),
        }
    )


def corrected_visit(m: Module, correction: Any, cycles: int) -> data.View:
    """The fields `valid`, `round` and `tile` of a correction, so many cycles later."""
    fields = {name: getattr(correction, name) for name in ("valid", "round", "tile")}
    layout = data.StructLayout({name: len(value) for name, value in fields.items()})
    now = Cat(fields.values())
    return layout([now, *delayed(m, "corrected", now, cycles)][-1])


def commit(plan: FoldedPlan) -> wiring.Signature:
    """From the committer to the record: `flips` for the frame, a new `carry`, and the whole correction."""
    return wiring.Signature(
        {
            "flips": Out(plan.graph.num_observables),
            "carry_valid": Out(1),
            "carry": Out(plan.edge_count),
            "correction": Out(plan.ports.edges if plan.config.correction else 0),
        }
    )


def weight_lookup(plan: FoldedPlan) -> wiring.Signature:
    """From the array to a run-time table: the `slacks` of a `kind`, with no latency."""
    return wiring.Signature({"kind": Out(plan.kind_bits), "slacks": In(array_slacks(plan))})
