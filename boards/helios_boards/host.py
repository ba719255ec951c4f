"""`Host`: decoding on a board, from Python."""

import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from itertools import accumulate
from pathlib import Path
from typing import Any, Concatenate, NamedTuple, ParamSpec, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from helios_hdl.base.arguments import checked
from helios_hdl.base.bits import Bits, Packed, byte_count, from_integers, pack, unpack
from helios_hdl.base.errors import HeliosError, require_instance, require_integer, require_probability
from helios_hdl.base.progress import progress
from helios_hdl.design.design import Design
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.design.manifest.reader import read_manifest
from helios_hdl.design.writes import Words
from helios_hdl.graph.surface_code import NOMINAL_P
from helios_hdl.shots.codec import BeatCodec, confidence_of
from helios_hdl.shots.predict import Predicted, predict_with
from helios_hdl.shots.report import Report
from helios_hdl.shots.run_files import Recording, ShotFiles
from helios_hdl.shots.shot_files import ShotFile

from .batch_format import BatchFormat
from .batches import Batches
from .first_release import decode_each
from .link import Link, NotUnderstood
from .protocol import HISTOGRAM_BINS, Command
from .record import recorded_baud
from .runs import RunFormat
from .writes import as_records, merged

_SECONDS_AT_ONCE = 4
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class _Answers(NamedTuple):
    observables: Packed
    unexplained: NDArray[np.bool_]
    cycles: NDArray[np.int64]


class Answers(_Answers):
    """A board's answers, with one row for each shot. `observables` and `outcomes` are bit-packed.

    As a tuple it has three items: `observables`, `unexplained` and `cycles`.
    """

    confidence: NDArray[np.int64] | None = None
    outcomes: Packed | None = None


def _in_turn(
    method: Callable[Concatenate["Host", _Arguments], _Result],
) -> Callable[Concatenate["Host", _Arguments], _Result]:
    """Give a method the board to itself. Two at once would take each other's replies."""

    @wraps(method)
    def call(self: "Host", /, *values: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        with self._turn:
            if self._closed:
                raise HeliosError("This host is closed. Make a new one.")
            return method(self, *values, **named)

    return call


def _format_of(manifest: dict[str, Any], rounds: int | None) -> BatchFormat | RunFormat:
    if not manifest.get("processor"):
        return BatchFormat(manifest, BeatCodec(manifest, rounds))
    if rounds is not None:
        raise HeliosError("A processor's run ends with the beat that has `last`. Leave out the rounds.")
    return RunFormat(manifest)


class Host:
    """Talks to a board whose bitstream is of `design`, which may also be the path of its manifest.

    `rounds` sets the length of a streaming design's shots. `timeout` is in seconds, for each try. With no
    `baud`, the rate is the one that is recorded beside the manifest, or else the two rates that
    `build_bitstream` chooses are tried in turn. A new host resets the decoder, and so starts from the
    design's own weights. A processor's decoder takes `push` and `push_all`, and any other takes shots.

    Threads may share a host. Their calls then take turns, each as a whole.
    """

    @checked
    def __init__(
        self,
        port: str,
        design: Design | str | os.PathLike[str],
        *,
        rounds: int | None = None,
        baud: int | None = None,
        timeout: float = 1.0,
    ) -> None:
        if not isinstance(design, str | os.PathLike):
            require_instance(design, Design)
        if isinstance(design, Design):
            manifest = manifest_of(design.plan)
            if rounds is None and design.machine is None:
                rounds = design.length
        else:
            manifest = read_manifest(design)
            baud = recorded_baud(design) if baud is None else baud
        self._source = design.source.path if isinstance(design, Design) else Path(design).absolute()
        self._design = design if isinstance(design, Design) else None
        self._format = _format_of(manifest, rounds)
        #: A processor has taken a beat of a run, and not yet its last.
        self._in_run = False
        self._config = manifest["config"]
        self._writes: dict[int, int] = {}
        # `predict` calls `run`, so one thread may take this twice.
        self._turn = threading.RLock()
        self._closed = False
        earlier = [int(each, 16) for each in manifest.get("earlier_fingerprints") or ()]
        self._link = Link(port, int(manifest["fingerprint"], 16), earlier=earlier, baud=baud, timeout=timeout)
        #: Set while the board is open, has our weights, and is between two shots.
        self._batches: Batches | None = None
        self._first_release = False
        try:
            self._link.greet()
            self._batches = Batches(self._link)
        except NotUnderstood:
            self._first_release = True
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Close the serial port. Leaving a `with` block does the same."""
        with self._turn:
            self._closed = True
            self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    @property
    def _batch_format(self) -> BatchFormat:
        if isinstance(self._format, RunFormat):
            raise HeliosError(
                "A processor's decoder takes operations and measurements, and has no shots or experiment. "
                "Send its beats from Python, with Host.push or Host.push_all."
            )
        return self._format

    @property
    def _codec(self) -> BeatCodec:
        return self._batch_format.codec

    def _take_board(self) -> Batches:
        """The sender of batches, for one use of the board.

        A user that leaves the board between two shots puts the sender back. If it was interrupted and did
        not, the board is opened again here, and gets our weights again.
        """
        batches = self._batches
        self._batches = None
        if batches is None:
            self._link.call(Command.OPEN)
            batches = Batches(self._link)
            if self._writes:
                batches.send(Command.WEIGHTS, as_records(self._config, self._writes))
        return batches

    @_in_turn
    def write_weights(self, writes: Words) -> None:
        """Send the weights of `weight_writes`, or the file of `helios weights`. They hold until `close`."""
        if self._in_run:
            raise HeliosError(
                "Writing weights resets the board's decoder, which is in the middle of a run. "
                "First end the run, with a push that has last=1."
            )
        earlier = self._writes
        self._writes = merged(self._config, earlier, writes)
        self._batches = None
        batches = self._take_board()
        if self._link.call(Command.PROGRESS)["rejected"]:
            self._writes = earlier
            raise HeliosError(
                "The decoder rejected a write, so it keeps the weights that it had. "
                "Make the writes from this bitstream's own manifest."
            )
        self._batches = batches

    def push(self, /, **fields: Any) -> list[dict[str, int]]:
        """Send one beat to a processor's decoder, and return the reports that came, as `Session.push` does.

        The board's source waits, so no round is lost. A batch's reports come with the push that completes it,
        or with the next. With `last=1` all that remain come, and the next push starts a new run.
        """
        return self.push_all([fields])

    @_in_turn
    def push_all(self, beats: Iterable[Mapping[str, Any]]) -> list[dict[str, int]]:
        """Push each of these beats with the line kept full, and return all the reports that came."""
        run_format = self._format
        if not isinstance(run_format, RunFormat):
            raise HeliosError("Only a processor's decoder takes single beats. Give this one shots, with run.")
        records = run_format.records(beats)
        if not len(records):
            return []
        # If this is interrupted, the next use of the board resets the decoder.
        self._in_run = False
        batches = self._take_board()
        replies = batches.send_once(Command.SHOTS, records, run_format.longest)
        self._batches, self._in_run = batches, not run_format.ends_run(records[-1])
        return [report for content in replies for report in run_format.reports(content)]

    @checked
    @_in_turn
    def run(
        self,
        shots: ArrayLike | None = None,
        *,
        soft: ArrayLike | None = None,
        sweep_bits: ArrayLike | None = None,
        bit_packed_shots: bool = False,
    ) -> Answers:
        """Decode shots on the board, which are as for `SimulatedDecoder.run`."""
        codec = self._codec
        rows = codec.rows(shots, sweep_bits, packed=bit_packed_shots, soft=soft)
        beats = codec.beats(rows, codec.heralded(rows))
        fields, cycles = decode_each(self._link, codec, beats) if self._first_release else self._decode(beats)
        answers = Answers(fields["observables"], fields["unexplained"][:, 0].astype(np.bool_), cycles)
        answers.confidence, answers.outcomes = confidence_of(fields), fields.get("outcomes")
        return answers

    def _decode(self, beats: Bits) -> tuple[dict[str, Packed], NDArray[np.int64]]:
        batches = self._take_board()
        ends = list(accumulate(self._batch_format.answer.values()))
        found = [
            answer
            for command, records in self._batch_format.shots(beats)
            for answer in batches.send(command, records, self._batch_format.answers, byte_count(ends[-1]) + 5)
        ]
        self._batches = batches
        bits = unpack(from_integers((fields for fields, _ in found), ends[-1]), ends[-1])
        fields = dict(zip(self._batch_format.answer, map(pack, np.hsplit(bits, ends[:-1])), strict=True))
        return fields, np.array([cycles for _, cycles in found], np.int64)

    @checked
    @_in_turn
    def predict(
        self,
        source: ShotFile = None,
        target: ShotFile = None,
        *,
        in_format: str | None = None,
        out_format: str = "01",
        appended_observables: bool = False,
        confidence_out: ShotFile = None,
        outcomes_out: ShotFile = None,
        sweep: ShotFile = None,
        sweep_format: str | None = None,
        soft_in: ShotFile = None,
        obs_in: ShotFile = None,
        obs_in_format: str | None = None,
    ) -> Predicted:
        """Decode a file of shots into a file of observable flips, with the files of `helios_sim.predict`."""
        recording = Recording(
            source, in_format, appended_observables, sweep, sweep_format, soft_in, obs_in, obs_in_format
        )
        files = ShotFiles(recording, target, out_format, confidence_out, outcomes_out)
        files.check(self._codec, inputs=[self._source])
        if confidence_out is not None and "confidence" not in self._batch_format.answer:
            raise HeliosError("The board's decoder measures no confidence. Build it with --confidence.")
        # The line drains between two calls, so each is a few seconds of it.
        at_once = (
            16
            if self._first_release
            else max(1, _SECONDS_AT_ONCE * self._link.baud // self._codec.data_width)
        )
        return predict_with(self.run, self._codec, files, at_once, self._design)

    @checked
    @_in_turn
    def experiment(self, *, p: float = NOMINAL_P, shots: int = 10_000, seed: int = 0) -> Report:
        """Run the on-chip experiment. The chip has its own generator, so its shots are not `simulate`'s."""
        require_probability(p)
        require_integer("The number of shots", shots, 1, 2**32 - 1)
        require_integer("The number of rounds", self._codec.length, 1, 2**32 - 1)
        require_integer("The seed", seed, 0, 2**64 - 1)
        state = int.from_bytes(
            np.random.SeedSequence(seed).generate_state(4).astype("<u4").tobytes(), "little"
        )
        if not self._first_release:
            self._take_board()
        self._link.call(
            Command.START, seed=state | 1, threshold=round(p * 2**32), shots=shots, rounds=self._codec.length
        )
        done = 0
        with progress("Running on the board", shots) as advance:
            while (counters := self._link.call(Command.COUNTERS))["running"]:
                advance(counters["shots"] - done)
                done = counters["shots"]
                time.sleep(0.05)
        if counters["cycles_max"] >= HISTOGRAM_BINS:
            raise HeliosError(
                f"A shot took {counters['cycles_max']:,} cycles, and the board's histogram ends at "
                f"{HISTOGRAM_BINS - 1:,}. Lower p."
            )
        bins = {c: self._link.call(Command.BIN, cycles=c)["shots"] for c in range(counters["cycles_max"] + 1)}
        if sum(bins.values()) != shots:
            raise HeliosError(
                f"The board stopped after {sum(bins.values()):,} of {shots:,} shots. Was it reset?"
            )
        report = Report(
            histogram=+Counter(bins), logical_errors=counters["logical_errors"], cluster_mismatches=None
        )
        if self._codec.streaming:
            # The noise source waits for the decoder, so it cannot overrun it.
            report.max_backlog, report.overflows = counters["max_backlog"], 0
        return report
