"""From shots to the beats that carry them, and from result payloads to their fields.

This reads the manifest's description of the ports and nothing else. Every simulation of the RTL goes
through it, and so shows that the manifest is enough.
"""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.bits import Bits, Packed, pack, unpack
from ..base.errors import HeliosError
from ..design.payloads.fields import BEAT
from ..design.payloads.listing import FoldedListing, listing_of, matches
from ..design.plans.plan import Plan
from ..graph.soft.levels import Levels
from .rows import packed_rows
from .soft_input import checked_chances, rows_of_bits, rows_of_chances


def spread(bits: Bits, table: NDArray[np.int64]) -> Bits:
    """Arrange the last axis of `bits` as a table of indices says, with zeros where the table has -1."""
    return np.concatenate([bits, np.zeros((*bits.shape[:-1], 1), np.bool_)], axis=-1)[..., table]


class BeatCodec:
    """Turns shots into the payloads of one decoder's input, and its result payloads into fields.

    A shot is a packed row. It has `width` bits of what `field` names, which is detectors or measurements,
    then the bits of any soft values, and then any `sweep_bits`.

    Parameters
    ----------
    ports
        The keys of the decoder's manifest.
    length
        The beats of a shot, which only a streaming decoder lets us choose.
    """

    def __init__(self, ports: dict[str, Any], length: int | None = None) -> None:
        self._ports = ports
        self.streaming: dict[str, Any] | None = ports["streaming"]
        self.observables: int = ports["observables"]
        self.result_width: int = ports["result"]["width"]
        given = {name: at["width"] for name, at in ports["syndrome"]["fields"].items()}
        # The manifest of an AXI wrapper leaves `last` to TLAST, around the same decoder.
        given |= {"last": 1} if self.streaming else {}
        #: The width of each field of a beat, from the low bits up.
        self.fields: dict[str, int] = {name: given[name] for name in BEAT if name in given}
        #: The field that each bit of a beat belongs to.
        self.names = np.repeat(list(self.fields), list(self.fields.values()))
        self.beat_width = len(self.names)
        self.sweep_bits = given.get("sweep", 0)
        self.listing = listing_of(ports, length)
        self.measured = "measurements" in given
        self.field = "measurements" if self.measured else "detectors"
        self.length = self.listing.length
        self.width = self.listing.records if self.measured else self.listing.width
        self.levels = Levels(tuple(ports.get("soft_cuts") or ()))
        #: The bits of a shot before its sweep bits.
        self.data_width = self.width * (1 + self.levels.bits)

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """The codec of a plan's decoder."""
        return cls(plan.ports.description, plan.config.length)

    @classmethod
    def of_core(cls, plan: Plan) -> Self:
        """The codec of the core inside it, which takes detectors even if the decoder takes measurements."""
        return cls(plan.ports.core_description, plan.config.length)

    @property
    def detectors(self) -> NDArray[np.int64]:
        """The detector on each bit of each beat, or -1."""
        return self.listing.detectors

    @property
    def table(self) -> NDArray[np.int64]:
        """The bit of a shot that travels on each bit of each beat, or -1."""
        return self.listing.measurements if self.measured else self.detectors

    @property
    def middle_beat(self) -> int:
        """How many of a shot's bits travel in a beat from its middle."""
        rows = self._ports["measurement_beats" if self.measured else "beats"]
        return sum(entry is not None for entry in rows[len(rows) // 2])

    @cached_property
    def flags(self) -> int:
        """How many edges of a shot can be flagged as erased."""
        return int(self.listing.erasures.max(initial=-1)) + 1

    def require_measured(self) -> None:
        """Refuse soft input unless the decoder takes measurements."""
        if not self.measured:
            raise HeliosError(
                "Soft input has a chance for each measurement, and this decoder takes detectors. "
                "Give it --folded --measurements --soft-bits 2."
            )

    def rows(
        self,
        shots: ArrayLike | None,
        sweep_bits: ArrayLike | None,
        *,
        packed: bool,
        soft: ArrayLike | None = None,
    ) -> Packed:
        """Check the arrays that a user gives, and make packed shots of them. `soft` is never packed."""
        if shots is not None and soft is None:
            rows = rows_of_bits(
                packed_rows(shots, self.width, self.field, packed=packed), self.width, self.levels
            )
        elif soft is not None and shots is None:
            self.require_measured()
            rows = rows_of_chances(checked_chances(soft, self.width), self.levels)
        else:
            raise HeliosError("Give either the shots or soft=, whose chances take their place.")
        if sweep_bits is None:
            return self.joined(rows, np.zeros((len(rows), 1), np.uint8)) if self.sweep_bits else rows
        self.require_sweeps()
        sweeps = packed_rows(sweep_bits, self.sweep_bits, "sweep bits", packed=packed)
        if len(sweeps) != len(rows):
            raise HeliosError(f"There are {len(rows)} shots and {len(sweeps)} rows of sweep bits.")
        return self.joined(rows, sweeps)

    def inputs(
        self,
        shots: ArrayLike | None,
        erasures: ArrayLike | None,
        sweep_bits: ArrayLike | None,
        *,
        packed: bool = False,
        soft: ArrayLike | None = None,
    ) -> tuple[Packed, Packed | None]:
        """As `rows`, and with them each shot's erased edges: those given, and those of its heralds."""
        rows = self.rows(shots, sweep_bits, packed=packed, soft=soft)
        heralded = self.heralded(rows)
        if erasures is None:
            return rows, heralded
        if self._ports["erasure_beats"] is None:
            raise HeliosError("This design has no erasure input. Build it with erasures=True.")
        if "erasures" not in self.fields:
            raise HeliosError("This design takes its erasures from measured heralds. Leave out erasures.")
        given = packed_rows(erasures, self.flags, "edges", packed=packed)
        if len(given) != len(rows):
            raise HeliosError(f"There are {len(rows)} shots and {len(given)} rows of erasures.")
        return rows, given if heralded is None else given | heralded

    def require_sweeps(self) -> None:
        if not self.sweep_bits:
            raise HeliosError(
                "This decoder takes no sweep bits. They need --measurements, and a circuit that has some."
            )

    def joined(self, rows: Packed, sweeps: Packed) -> Packed:
        """Packed shots with their sweep bits appended."""
        return pack(np.hstack([unpack(rows, self.data_width), unpack(sweeps, self.sweep_bits)]))

    def heralded(self, detectors: Packed) -> Packed | None:
        """The edges that each shot's heralds mark as erased, or None if the hardware or nobody does that."""
        if self.measured or not self._ports["heralds"]:
            return None
        heralds, edges = self.listing.heralds.T
        shots, fired = np.nonzero(unpack(detectors, self.width))
        which, pairs = matches(heralds, fired)
        erased = np.zeros((len(detectors), self.flags), np.bool_)
        erased[shots[which], edges[pairs]] = True
        return pack(erased)

    def beats(self, rows: Packed, erasures: Packed | None = None) -> Bits:
        """The syndrome payloads of some bit-packed shots, indexed by shot, beat and bit."""
        bits = unpack(rows, self.data_width + self.sweep_bits)
        erased = None if erasures is None else spread(unpack(erasures, self.flags), self.listing.erasures)
        found = self.payloads(spread(bits, self.table), erased)
        found[..., 0, self.names == "sweep"] = bits[..., self.data_width :]
        if each := self.levels.bits:
            table = (self.table[..., None] * each + np.arange(each)).reshape(self.length, -1).clip(-1)
            found[..., self.names == "soft"] = spread(bits[..., self.width : self.data_width], table)
        return found

    def payloads(self, inputs: Bits, erased: Bits | None = None, *, start: int = 0) -> Bits:
        """The payloads of the rounds of a shot from number `start` on, given each beat's data and flags."""
        shape = inputs.shape[:-1]
        stop = start + inputs.shape[-2]
        values = {self.field: inputs, "last": np.arange(start, stop)[:, None] == self.length - 1}
        values |= {} if erased is None else {"erasures": erased}
        if isinstance(self.listing, FoldedListing):
            values["kind"] = (
                self.listing.kinds(start, stop)[:, None] >> np.arange(self.fields["kind"]) & 1 == 1
            )
        return np.concatenate(
            [
                np.broadcast_to(values.get(name, False), (*shape, width))
                for name, width in self.fields.items()
            ],
            axis=-1,
        )

    def results(self, payloads: Packed) -> dict[str, Packed]:
        """Split bit-packed result payloads into their fields, each bit-packed."""
        return result_fields(self._ports, payloads)


def result_fields(ports: dict[str, Any], payloads: Packed) -> dict[str, Packed]:
    """As `BeatCodec.results`, which needs only the manifest's key `result`."""
    bits = unpack(payloads, ports["result"]["width"])
    return {
        name: pack(bits[:, at["offset"] : at["offset"] + at["width"]])
        for name, at in ports["result"]["fields"].items()
    }


def confidence_of(fields: dict[str, Packed]) -> NDArray[np.int64] | None:
    """The confidences among the fields that `BeatCodec.results` gave, if any. Each fits one byte."""
    return fields["confidence"][:, 0].astype(np.int64) if "confidence" in fields else None
