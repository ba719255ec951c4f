"""What the components of the folded core tell each other: one signature for each conversation.

Each signature is written as the component that starts the conversation sees it. `round` is always a round's
place in the window, from 0 for the oldest, and a *mask* has a bit for each such place.
"""

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ..shared.least_weight import slacks_layout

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
    return data.StructLayout(
        {"fired": plan.vertex_count, "erased": erased, "kind": plan.kind_bits, "bad_kind": 1}
    )


def visit_layout(plan: FoldedPlan) -> data.StructLayout:
    """One visit. `swept` marks those of a sweep. With `previews`, it reads another round than it writes."""
    return data.StructLayout({"valid": 1, "swept": 1, "round": plan.round_bits, "previews": 1})


def address_layout(plan: FoldedPlan) -> data.StructLayout:
    """The round that is read from RAM, and whether it is the window's oldest or newest."""
    return data.StructLayout({"round": plan.round_bits, "oldest": 1, "newest": 1})


def load_layout(plan: FoldedPlan) -> data.StructLayout:
    """What a load needs of a round.

    `early` and `late` have the slots that are sources of hints in the round before, this one and the next.
    """
    return data.StructLayout(
        {
            "defects": plan.vertex_count,
            "next_defects": plan.vertex_count,
            "erased": plan.edge_count if plan.config.erasures else 0,
            "kind": plan.kind_bits,
            "early": data.ArrayLayout(plan.edge_count if plan.early_hints else 0, 3),
            "late": data.ArrayLayout(plan.edge_count if plan.late_hints else 0, 3),
        }
    )


def array_slacks(plan: FoldedPlan) -> data.ArrayLayout:
    """One kind's entry in a run-time table: the weight less one of each slot that has a growth unit."""
    return slacks_layout(plan.graph.max_weight, len(plan.edge_units) if plan.config.runtime_weights else 0)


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
    """From the loader to the ring: the `round` that stands `offset` after the oldest, with no latency."""
    return wiring.Signature({"offset": Out(ring_bits(plan)), "round": In(round_layout(plan))})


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

    `next_read` is a cycle ahead, since each RAM has an address register.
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


def round_correction(plan: FoldedPlan) -> wiring.Signature:
    """From the array: the `flipped` slots of a round that was previewed or `committed`, or else zeros."""
    return wiring.Signature(
        {
            "committed": Out(1),
            "round": Out(plan.round_bits),
            "kind": Out(plan.kind_bits),
            "flipped": Out(plan.edge_count),
        }
    )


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
