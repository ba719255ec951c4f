"""A board, from Python."""

import os
import time
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from helios_hdl.base.bits import Packed, byte_count, pack, to_integer
from helios_hdl.base.errors import HeliosError, require_instance, require_integer, require_probability
from helios_hdl.base.progress import progress
from helios_hdl.design.design import Design
from helios_hdl.design.manifest import manifest_of
from helios_hdl.design.manifest_file import read_manifest
from helios_hdl.graph.surface_code import NOMINAL_P
from helios_hdl.shots.predict import Predicted, ShotFiles, predict_with
from helios_hdl.shots.report import Report
from helios_hdl.shots.shot_files import ShotFile
from helios_hdl.shots.wiring import Wiring, confidence_of

from .link import Link
from .protocol import HISTOGRAM_BINS, Command, Messages


class _Answers(NamedTuple):
    observables: Packed
    unexplained: NDArray[np.bool_]
    cycles: NDArray[np.int64]


class Answers(_Answers):
    """One row for each shot. `observables` is bit-packed. It unpacks into three, without these two."""

    confidence: NDArray[np.int64] | None = None
    outcomes: Packed | None = None


class Host:
    """Talks to a board whose bitstream is of `design`, which may also be the path of its manifest.

    `rounds` sets the length of a streaming design's shots. `timeout` is in seconds, for each try. With no
    `baud`, the two rates that `build_bitstream` chooses are tried in turn.
    """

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
            manifest, rounds = manifest_of(design), design.length if rounds is None else rounds
        else:
            manifest = read_manifest(design)
        self._source = design.graph.path if isinstance(design, Design) else Path(design).absolute()
        self._wiring = Wiring(manifest, rounds)
        self._confident = "confidence" in manifest["result"]["fields"]
        self._messages = Messages(self._wiring)
        self._link = Link(port, self._messages, int(manifest["fingerprint"], 16), baud=baud, timeout=timeout)
        try:
            self._link.greet()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    def run(
        self, shots: ArrayLike, *, sweep_bits: ArrayLike | None = None, bit_packed_shots: bool = False
    ) -> Answers:
        """Decode shots on the board. Herald detectors become erasure flags, as in simulation."""
        wiring, step = self._wiring, self._messages.beats
        detectors = wiring.rows(shots, sweep_bits, packed=bit_packed_shots)
        payloads = np.zeros((len(detectors), byte_count(wiring.result_width)), np.uint8)
        cycles = np.zeros(len(detectors), np.int64)
        for shot, beats in enumerate(wiring.beats(detectors, wiring.heralded(detectors))):
            for start in range(0, len(beats), step):
                part = beats[start : start + step]
                bits = to_integer(pack(part.ravel()))
                reply = self._link.call(Command.DECODE, restart=int(start == 0), count=len(part), beats=bits)
            payloads[shot] = list(reply["result"].to_bytes(payloads.shape[1], "little"))
            cycles[shot] = reply["cycles"]
        fields = wiring.results(payloads)
        answers = Answers(fields["observables"], fields["unexplained"][:, 0].astype(np.bool_), cycles)
        answers.confidence, answers.outcomes = confidence_of(fields), fields.get("outcomes")
        return answers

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
    ) -> Predicted:
        """Decode a file of shots into a file of observable flips, with the files of `helios_sim.predict`."""
        formats = in_format, out_format, appended_observables
        files = ShotFiles(source, target, *formats, confidence_out, outcomes_out, sweep, sweep_format)
        files.check(self._wiring, inputs=[self._source])
        if confidence_out is not None and not self._confident:
            raise HeliosError("The board's decoder measures no confidence. Build it with --confidence.")
        return predict_with(self.run, self._wiring, files, 16)

    def experiment(self, *, p: float = NOMINAL_P, shots: int = 10_000, seed: int = 0) -> Report:
        """Run the on-chip experiment. The chip has its own generator, so its shots are not `simulate`'s."""
        require_probability(p)
        require_integer("The number of shots", shots, 1, 2**32 - 1)
        require_integer("The number of rounds", self._wiring.length, 1, 2**32 - 1)
        require_integer("The seed", seed, 0, 2**64 - 1)
        state = int.from_bytes(
            np.random.SeedSequence(seed).generate_state(4).astype("<u4").tobytes(), "little"
        )
        self._link.call(
            Command.START, seed=state | 1, threshold=round(p * 2**32), shots=shots, rounds=self._wiring.length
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
        if self._wiring.streaming:
            # The noise source waits for the decoder, so it cannot overrun it.
            report.max_backlog, report.overflows = counters["max_backlog"], 0
        return report
