"""How a processor's beats and reports are written in a batch: each payload whole, with nothing between."""

from collections.abc import Iterable, Mapping
from typing import Any

from helios_hdl.base.bits import Bits, byte_count, from_integers, unpack
from helios_hdl.base.errors import HeliosError
from helios_hdl.design.payloads.by_name import fields_of, payload_of

#: A cell gives at most two reports of a readout, or one of each of its merges, for each round.
_REPORTS_OF_CELL = 4


class RunFormat:
    """The format for one processor, from the keys of its manifest."""

    def __init__(self, manifest: dict[str, Any]) -> None:
        self._beat, self._report = manifest["syndrome"], manifest["result"]
        cells = manifest["processor"]["rows"] * manifest["processor"]["columns"]
        #: The most bytes that one beat adds to the replies.
        self.longest = byte_count(_REPORTS_OF_CELL * cells * self._report["width"])

    def records(self, beats: Iterable[Mapping[str, Any]]) -> Bits:
        """A row for each beat."""
        if isinstance(beats, Mapping) or not isinstance(beats, Iterable):
            raise HeliosError(f"push_all takes a list of beats, not {repr(beats)[:80]}. For one, use push.")
        payloads = []
        for beat in beats:
            if not isinstance(beat, Mapping):
                raise HeliosError(f"A beat must be a dict of integers by field name, not {repr(beat)[:80]}.")
            payloads.append(payload_of(self._beat, beat))
        return unpack(from_integers(payloads, self._beat["width"]), self._beat["width"])

    def ends_run(self, record: Bits) -> bool:
        return bool(record[self._beat["fields"]["last"]["offset"]])

    def reports(self, content: bytes) -> list[dict[str, int]]:
        """Those in one reply. The zeros that fill its last byte are fewer than the bits of a report."""
        width, bits = self._report["width"], int.from_bytes(content, "little")
        return [fields_of(self._report, bits >> width * k) for k in range(8 * len(content) // width)]
