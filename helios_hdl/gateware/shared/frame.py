"""The running result of a streamed experiment, which every streaming core keeps in the same way.

The *frame* is the Pauli frame: the observables that the committed corrections have flipped so far. With
it go the flags that describe the experiment. Each window's result is the frame as it then stands.
"""

from typing import Any

from amaranth import Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from ...design.plans.plan import Plan
from .logic import wire

#: What was wrong with the rounds of a window, when it opens: the experiment has ended too `short`, or a round
#: had a `bad_kind`.
CHECKS = wiring.Signature({"short": Out(1), "bad_kind": Out(1)})


def frame_layout(plan: Plan) -> data.StructLayout:
    """The result's fields without the correction, and the least confidence of the windows so far."""
    fields = {name: field.width for name, field in plan.ports.core_result if name != "correction"}
    return data.StructLayout(fields | {"confidence_so_far": plan.confidence_limit.bit_length()})


def new_frame(plan: Plan) -> dict[str, int]:
    """The fields of a frame that are not zero after a reset."""
    return {"confidence_so_far": plan.confidence_limit}


def verdict_signature(confidence_limit: int) -> wiring.Signature:
    """What a solver has found out about one window. It has three moments, each high for one cycle.

    With `opens`, the window starts to commit, and `final` and `unexplained` describe it. With `answered`, its
    whole correction has been given. With `done`, its `confidence` is known too. `final` holds until then. The
    moments may coincide.
    """
    flags = ("opens", "final", "unexplained", "answered", "done")
    return wiring.Signature(dict.fromkeys(flags, Out(1)) | {"confidence": Out(range(confidence_limit + 1))})


def keep_frame(
    m: Module, plan: Plan, frame: data.View, verdict: Any, checks: Any, *, flips: Value, ports: Any
) -> None:
    """Update `frame`, and offer it on `ports`, which is a component that has the `result_ports`.

    `flips` are added to the observables in every cycle. The caller drives the result's correction.
    """
    result = ports.result
    # A frame that ended an experiment is cleared only now, since its result had to be taken first.
    fresh = verdict.opens & frame.last
    m.d.sync += frame.observables.eq(Mux(fresh, 0, frame.observables) ^ flips)
    with m.If(verdict.opens):
        m.d.sync += [frame.short.eq(checks.short), frame.last.eq(verdict.final)]
        for flag, is_raised in {"unexplained": verdict.unexplained, "bad_kind": checks.bad_kind}.items():
            if flag in frame.shape().members:
                m.d.sync += frame[flag].eq((frame[flag] & ~frame.last) | is_raised)

    with m.If(result.valid & result.ready):
        m.d.sync += [result.valid.eq(0), ports.answered.eq(0)]
    with m.If(verdict.answered):
        m.d.sync += [ports.answered.eq(1), frame.overflow.eq(ports.losses.overflow)]
    with m.If(verdict.done):
        m.d.sync += [result.valid.eq(1), frame.overflow.eq(ports.losses.overflow)]
        if plan.confidence_limit:
            so_far = frame.confidence_so_far
            least = wire(m, "least_confidence", Mux(verdict.confidence < so_far, verdict.confidence, so_far))
            m.d.sync += frame.confidence.eq(least)
            m.d.sync += so_far.eq(Mux(verdict.final, plan.confidence_limit, least))

    m.d.comb += ports.losses.ended.eq(verdict.done & verdict.final)
    m.d.comb += [
        result.payload[name].eq(frame[name]) for name, _ in frame.shape() if name != "confidence_so_far"
    ]
