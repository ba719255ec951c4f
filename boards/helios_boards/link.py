"""Requests and replies over a serial port that may lose, add or change bytes."""

import secrets
import time
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from helios_hdl.base.errors import HeliosError, warn
from helios_hdl.base.extras import optional_module

from . import protocol
from .protocol import BUFFER_BYTES, DEFAULT_BAUD, END, HEADER, REPLIES, REQUESTS, SLOWER_BAUD, Command, Status

ATTEMPTS = 4


class NoReply(HeliosError):
    """The board sent no whole reply in time."""

    pass


class NotUnderstood(HeliosError):
    """The board does not know a command, as one of the first release does not know OPEN."""

    pass


class OtherDesign(HeliosError):
    """The board has another `fingerprint` than the request named."""

    def __init__(self, fingerprint: int, expected: int) -> None:
        super().__init__(fingerprint, expected)
        self.fingerprint = fingerprint

    def __str__(self) -> str:
        return (
            f"The board holds the design {self.fingerprint:08x}, and the host expects {self.args[1]:08x}. "
            "Give the bitstream's own manifest, or load this design."
        )


class Reply(NamedTuple):
    tag: int
    status: int
    body: bytes


class Link:
    """The serial port to a board, whose decoder must have this `fingerprint`, or an `earlier` one."""

    def __init__(
        self, port: str, fingerprint: int, *, earlier: Collection[int] = (), baud: int | None, timeout: float
    ) -> None:
        self._bauds = [DEFAULT_BAUD, SLOWER_BAUD] if baud is None else [baud]
        self.baud = self._bauds[0]
        protocol.require_baud(self.baud)
        if not 0 < timeout <= 3600:
            raise HeliosError(f"The time-out must be above 0 and at most 3600 seconds, not {timeout!r}.")
        self.port = port
        self._fingerprint = fingerprint
        self._earlier = earlier
        self._timeout = timeout
        # A random start, so that a late reply to a host that was killed is not taken for ours.
        self._tag = secrets.randbits(31)
        self._pending = b""
        self._heard = False
        self._replies = deque[Reply]()
        serial = optional_module("serial")
        try:
            self._serial = serial.Serial(
                port, self.baud, timeout=0.02, write_timeout=self.patience(BUFFER_BYTES) + 10, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise HeliosError(
                f"Cannot open the port {port}: {error}. Check its name, your access to it, and that no other "
                "program has it."
            ) from None

    def close(self) -> None:
        self._serial.close()

    def patience(self, ahead: int) -> float:
        """The seconds to wait for a reply that comes after so many bytes, each of which may be escaped."""
        return self._timeout + 20 * ahead / self.baud

    def greet(self) -> None:
        """Open the board. If it has one of the earlier fingerprints, every later request names that."""
        try:
            self._open()
        except OtherDesign as other:
            if other.fingerprint not in self._earlier:
                raise
            warn(
                f"The board holds the decoder {other.fingerprint:08x}, which an earlier release built for "
                "this design. On a tie, its answer may differ from that of `predict`. For equal answers and "
                "less latency, build the bitstream again."
            )
            self._fingerprint = other.fingerprint
            self.call(Command.OPEN)

    def _open(self) -> None:
        """Send OPEN, at each baud rate in turn until the board answers."""
        for baud in self._bauds[1:]:
            try:
                self.call(Command.OPEN)
                return
            except NoReply:
                self.baud = self._serial.baudrate = baud
        self.call(Command.OPEN)

    def frame(self, command: Command, body: bytes) -> tuple[int, bytes]:
        """A new tag, and the request that has it."""
        self._tag = self._tag % (2**32 - 1) + 1
        header = protocol.pack(HEADER, code=command, tag=self._tag, fingerprint=self._fingerprint)
        return self._tag, protocol.frame(header + body)

    def send(self, request: bytes) -> None:
        with self._using_port():
            self._serial.write(request)

    def receive(self, first_tag: int, ahead: int) -> Reply | None:
        """The next whole reply to a request from `first_tag` on, or None if none comes in time."""
        deadline = time.monotonic() + self.patience(ahead)
        while self._replies or time.monotonic() < deadline:
            if not self._replies:
                self._read()
            elif ((reply := self._replies.popleft()).tag - first_tag) % 2**32 <= (
                self._tag - first_tag
            ) % 2**32:
                _require_served(reply)
                return reply
        return None

    def exchange(self, command: Command, body: bytes, *, ahead: int) -> bytes:
        """Send one request until its reply comes whole, and return that. So many bytes are `ahead` of it."""
        (tag, request) = self.frame(command, body)
        self._heard = False
        for _ in range(ATTEMPTS):
            self.send(request)
            if reply := self.receive(tag, len(request) + ahead):
                return reply.body
        rates = " or ".join(f"{baud:,}" for baud in self._bauds)
        raise NoReply(
            f"The board on {self.port} {'sent no whole reply' if self._heard else 'did not answer'} in "
            f"{ATTEMPTS} tries of {self._timeout:g} s. Check that the bitstream is loaded (LED 0 blinks), "
            f"that this is its port, and that it was built for {rates} baud."
        )

    def call(self, command: Command, *, ahead: int = 0, **fields: int) -> dict[str, int]:
        """Send a command with these `fields`, and return the fields of its reply."""
        body = self.exchange(command, protocol.pack(REQUESTS[command], **fields), ahead=ahead + 32)
        return protocol.unpack(REPLIES[command], body)

    def _read(self) -> None:
        with self._using_port():
            received = self._serial.read(max(1, self._serial.in_waiting))
        self._heard |= bool(received)
        *frames, self._pending = (self._pending + received).split(bytes([END]))
        for message in filter(None, map(protocol.unframe, frames)):
            header = protocol.unpack(HEADER, message)
            if header["code"] == Status.OTHER_DESIGN and header["tag"] == self._tag:
                raise OtherDesign(header["fingerprint"], self._fingerprint)
            if header["code"] >= Status.OK:
                self._replies.append(Reply(header["tag"], header["code"], message[protocol.size(HEADER) :]))

    @contextmanager
    def _using_port(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise HeliosError(f"The port {self.port} failed: {error}. Check the cable.") from None


def _require_served(reply: Reply) -> None:
    if reply.status == Status.NO_NOISE_SOURCE:
        raise HeliosError(
            "Only a bitstream made with -d, and no --spread, has a noise source. Give shots with --in."
        )
    if reply.status == Status.MALFORMED:
        raise NotUnderstood(
            "The board did not understand a request. Build the bitstream again with this release."
        )
