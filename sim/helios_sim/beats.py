"""Reading the fields of a stream's payloads, which are rows of bits."""

from typing import Any, NamedTuple, Self

import numpy as np
from amaranth.lib import data
from numpy.typing import NDArray

from helios_hdl.base.bits import Bits
from helios_hdl.design.payloads.fields import BEAT
from helios_hdl.design.plans.plan import Plan


def field_of(layout: data.StructLayout, payloads: Bits, name: str) -> Bits:
    """The columns of one field. There are none if the layout lacks that field."""
    try:
        at = layout[name]
    except KeyError:
        return payloads[:, :0]
    return np.ascontiguousarray(payloads[:, at.offset : at.offset + at.width])


def number_of(bits: Bits) -> NDArray[np.int64]:
    """Each row of bits as a number."""
    return bits @ (1 << np.arange(bits.shape[1]))


def offsets_of(plan: Plan) -> Any:
    """For compiled code: an array of one record, with the first bit of each field of a core's beat, or -1."""
    layout = dict(plan.ports.core_syndrome)
    offsets = tuple(layout[name].offset if name in layout else -1 for name in BEAT)
    return np.array([offsets], [(name, np.int32) for name in BEAT])


class Beats(NamedTuple):
    """A row for each beat that a core gets: some of its fields, and the `bits` of them all."""

    detectors: Bits
    last: Bits
    kind: NDArray[np.int64]
    bits: Bits

    @classmethod
    def of(cls, plan: Plan, payloads: Bits) -> Self:
        detectors, last, kind = (
            field_of(plan.ports.core_syndrome, payloads, name) for name in cls._fields[:3]
        )
        return cls(
            detectors,
            last[:, 0],
            number_of(kind),
            payloads[:, : plan.ports.core_description["syndrome"]["width"]],
        )

    def as_queued(self, taken: Bits) -> Self:
        """The beats that pass the queue. A lost last beat is replaced by an empty one."""
        whole = taken[:, None]
        found: tuple[Any, ...] = self.detectors & whole, self.last, self.kind * taken, self.bits & whole
        return type(self)(*(field[taken | self.last] for field in found))
