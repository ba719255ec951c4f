"""Sending batches so that the line stays full: many frames are in flight, and lost ones are sent again."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from helios_hdl.base.bits import Bits, byte_count, pack
from helios_hdl.base.errors import HeliosError

from . import protocol
from .link import ATTEMPTS, Link
from .protocol import BATCH, BUFFER_BYTES, Command, Status

#: Of a frame's data, in bytes. Frames shrink on a line that damages them, and grow again.
_LEAST = 16
_MOST = 1024
#: The most frames in flight, since a loss wastes all that follow it.
_FRAMES = 16
#: The board's buffer also needs room for each try of PROGRESS.
_ROOM = BUFFER_BYTES - 128
_OVERHEAD = protocol.size(protocol.HEADER) + protocol.size(BATCH) + protocol.CRC_BYTES
_NUMBERS = 2 ** BATCH["number"].width


class _Frame(NamedTuple):
    """A frame in flight. It has the bits from `start` to `stop` of all the records, taken in their order."""

    tag: int
    start: int
    stop: int

    @property
    def size(self) -> int:
        return _OVERHEAD + byte_count(self.stop - self.start)


class Batches:
    """Sends shots or writes, as records, to a board that was just opened. A frame may split a record."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._size = _MOST
        self._failures = 0
        self._number = 0
        self._flight = deque[_Frame]()

    def send(
        self,
        command: Command,
        records: Bits,
        read: Callable[[bytes, int], list[Any]] | None = None,
        longest: int = 0,
    ) -> list[Any]:
        """Send each row of `records`, and return the answer to each.

        The board takes each row once and in order, unless its answer is lost; then it gets the row again.
        `read` gives so many answers from a reply, and `longest` is the most bytes of one answer.
        """
        answers = [None] * len(records)
        order = list(range(len(records)))
        for rows, content in self._replies(command, records, order, longest):
            if read and content is None:
                order += rows
            elif read and content is not None:
                for row, answer in zip(rows, read(content, len(rows)), strict=True):
                    answers[row] = answer
        return answers

    def send_once(self, command: Command, records: Bits, longest: int) -> list[bytes]:
        """Send rows that cannot be repeated, because each changes the decoder. Returns every reply."""
        found = []
        for _, content in self._replies(command, records, list(range(len(records))), longest):
            if content is None:
                raise HeliosError(
                    f"The line from the board on {self._link.port} damaged a reply, so reports of this run "
                    "may be lost. Check the cable, and start the run again from its first beat."
                )
            found.append(content)
        return found

    def _replies(
        self, command: Command, records: Bits, order: list[int], longest: int
    ) -> Iterator[tuple[list[int], bytes | None]]:
        """For each frame that the board took: the rows that end in it, and its reply unless that is lost.

        The rows go in this `order`, to which the caller may add.
        """
        width = records.shape[1]
        flight = self._flight
        cursor = 0

        def ended(frame: _Frame) -> list[int]:
            return order[frame.start // width : frame.stop // width]

        while flight or cursor < width * len(order):
            while cursor < width * len(order) and self._has_room():
                stop = min(cursor + 8 * self._size, width * len(order))
                self._post(command, _span(records, order, cursor, stop), cursor)
                cursor = stop
            ahead = sum(frame.size + longest * len(ended(frame)) for frame in flight)
            reply = self._link.receive(flight[0].tag, ahead)
            if reply and (reply.tag, reply.status) == (flight[0].tag, Status.OK):
                yield ended(flight.popleft()), reply.body
                self._size = min(_MOST, self._size + self._size // 8)
                self._failures = 0
            else:
                for _ in range(self._recover(ahead)):
                    yield ended(flight.popleft()), None
                cursor = flight[0].start if flight else cursor
                flight.clear()

    def _has_room(self) -> bool:
        held = sum(frame.size for frame in self._flight)
        return len(self._flight) < _FRAMES and held + _OVERHEAD + self._size <= _ROOM

    def _post(self, command: Command, bits: Bits, start: int) -> None:
        opening = protocol.pack(BATCH, number=self._number, bits=len(bits))
        tag, request = self._link.frame(command, opening + pack(bits).tobytes())
        self._flight.append(_Frame(tag, start, start + len(bits)))
        self._number = (self._number + 1) % _NUMBERS
        self._link.send(request)

    def _recover(self, ahead: int) -> int:
        """After a loss, shrink the frames, and ask the board how many of those in flight it took."""
        self._failures += self._size == _LEAST
        self._size = max(_LEAST, self._size // 4)
        if self._failures == ATTEMPTS:
            raise HeliosError(
                f"The line to the board on {self._link.port} damaged {ATTEMPTS} of the shortest batches in a "
                "row. Check the cable, or build the bitstream for a lower --baud."
            )
        progress = self._link.call(Command.PROGRESS, ahead=ahead)
        missed = (self._number - progress["number"]) % _NUMBERS
        self._number = progress["number"]
        if not progress["open"] or missed > len(self._flight):
            raise HeliosError(
                f"The board on {self._link.port} was reset or loaded during the run. Run again."
            )
        return len(self._flight) - missed


def _span(records: Bits, order: list[int], start: int, stop: int) -> Bits:
    """The bits from `start` to `stop` of the records, taken in this `order`."""
    width = records.shape[1]
    rows = order[start // width : -(-stop // width)]
    # One long record is not copied for each of its frames.
    bits = records[rows[0]] if len(rows) == 1 else records[rows].ravel()
    return bits[start % width :][: stop - start]
