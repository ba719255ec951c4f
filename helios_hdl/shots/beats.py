"""The beats of one shot, for a user's own testbench."""

from numpy.typing import ArrayLike

from ..base.bits import pack, to_integer
from ..base.errors import require_instance
from ..design.design import Design
from ..design.payloads.ports import split_fields
from ..design.processors import refuse_processor
from .codec import BeatCodec
from .rows import one_shot


def beats(
    design: Design,
    shot: ArrayLike | None = None,
    *,
    erasures: ArrayLike | None = None,
    sweep_bits: ArrayLike | None = None,
    soft: ArrayLike | None = None,
) -> list[dict[str, int]]:
    """The beats that carry one shot to the `syndrome` port, each as integers by field name.

    `Session.push` and Amaranth's `ctx.set` take them as they are. A shot is detectors, or measurements if the
    design takes those. `erasures` has a flag for each edge, and heralds set their own edges' flags. With
    `soft_bits`, give `soft` in place of the shot: the chance that each measurement is 1.
    """
    require_instance(design, Design)
    refuse_processor(design, "helios_hdl.beats", "Call design.machine.beats(rounds, measurements).")
    codec = BeatCodec.of(design.plan)
    (payloads,) = codec.beats(
        *codec.inputs(**one_shot(shots=shot, erasures=erasures, sweep_bits=sweep_bits, soft=soft))
    )
    return split_fields(design.plan.ports.syndrome, map(to_integer, pack(payloads)))
