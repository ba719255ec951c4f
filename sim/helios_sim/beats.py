"""Reading the fields of a stream's payloads, which are rows of bits."""

from typing import Any, NamedTuple, Self

import numpy as np
from amaranth.lib import data
from numpy.typing import NDArray

from helios_hdl.base.bits import Bits
from helios_hdl.design.plans.plan import Plan


def field_of(layout: data.StructLayout, payloads: Bits, name: str) -> Bits:
    """The columns of one field. There are none if the layout lacks that field."""
    at = dict(layout).get(name)
    return np.ascontiguousarray(payloads[:, slice(at.offset, at.offset + at.width) if at else slice(0)])


def number_of(bits: Bits) -> NDArray[np.int64]:
    """Each row of bits as a number."""
    return bits @ (1 << np.arange(bits.shape[1]))


class Beats(NamedTuple):
    """A row for each beat that a core gets. A field that the design lacks has no columns, or is zero."""

    detectors: Bits
    erasures: Bits
    last: Bits
    kind: NDArray[np.int64]

    @classmethod
    def of(cls, plan: Plan, payloads: Bits) -> Self:
        layout = plan.ports.core_syndrome
        detectors, erasures, last, kind = (field_of(layout, payloads, name) for name in cls._fields)
        return cls(detectors, erasures, last[:, 0], number_of(kind))

    def as_queued(self, taken: Bits) -> Self:
        """The beats that pass the queue. A lost last beat is replaced by an empty one."""
        kept = taken | self.last
        whole = taken[:, None]
        found: tuple[Any, ...] = self.detectors & whole, self.erasures & whole, self.last, self.kind * taken
        return type(self)(*(field[kept] for field in found))
