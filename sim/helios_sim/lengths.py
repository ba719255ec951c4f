"""The lengths at which a design can be sampled, for tools that choose a length by themselves."""

from contextlib import suppress

from helios_hdl.base.errors import HeliosError
from helios_hdl.design.design import Design
from helios_hdl.design.payloads.timeline import Timeline
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.plans.length import require_as_in_circuit
from helios_hdl.graph.surface_code import SurfaceCode
from helios_hdl.shots.codec import BeatCodec

from .noise import at_length

#: So many of the next longer lengths are tried.
_TRIES = 12


def length_near(design: Design, wanted: int) -> int:
    """A length that the design's source can be sampled at: `wanted` or a little more, or else its own."""
    plan = design.plan
    listing = BeatCodec.of(plan).listing
    if isinstance(code := design.source.origin, SurfaceCode) and not code.spread:
        return listing.length_near(wanted)
    if isinstance(plan, FoldedPlan) and plan.timeline.repeats and not isinstance(code, SurfaceCode):
        first = listing.length_near(wanted)
        period = plan.timeline.repeats[0].period
        for length in range(first, first + _TRIES * period, period):
            with suppress(HeliosError):
                at_length(design, BeatCodec(plan.ports.core_description, length))
                require_as_in_circuit(
                    plan.ending, Timeline(len(plan.layout.edges), plan.timeline.repeats, length)
                )
                return length
    return listing.length
