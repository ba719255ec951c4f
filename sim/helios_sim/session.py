"""Stepping a streaming decoder from Python, one round at a time."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Self

from helios_hdl.base.arguments import checked
from helios_hdl.base.bits import from_integers, to_integer, unpack
from helios_hdl.base.errors import HeliosError, require_instance
from helios_hdl.design.deployed import accepted_writes
from helios_hdl.design.design import Design
from helios_hdl.design.payloads.by_name import payload_of
from helios_hdl.design.writes import Words

from .engines import open_engine
from .pacing import require_period
from .results import Engine, Windows


class Session:
    """Gives a streaming decoder one beat in each round period, as a machine that cannot wait does.

    The `round_period` is in clock cycles. If it is too short, rounds are lost, and results say `overflow`.
    `engine` and `vcd` are as for `SimulatedDecoder`, and every engine returns the same results from the same
    push. Use the session as a context manager, or call `close`, to finish the file of waveforms.

    A session is one run of one decoder, so only one thread at a time may use it.
    """

    @checked
    def __init__(
        self,
        design: Design,
        *,
        engine: str = "model",
        round_period: int = 100,
        vcd: str | os.PathLike[str] | None = None,
    ) -> None:
        require_instance(design, Design)
        if not design.plan.streams:
            raise HeliosError(
                "A Session steps a streaming decoder, and this design decodes blocks. "
                "Give the design folded=True, or a window and a commit. For blocks, use SimulatedDecoder."
            )
        require_period(design.plan, round_period)
        self.design = design
        self._period = round_period
        self._port = design.plan.ports.description["syndrome"]
        #: The results that have come, and that no push has returned yet.
        self._results: list[dict[str, int]] = []
        self._cleanup = ExitStack()
        self._engine: Engine | None = self._cleanup.enter_context(open_engine(design, engine, vcd))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        self._engine = None
        self._cleanup.__exit__(*failure)

    def close(self) -> None:
        """End the simulation, and finish any file of waveforms."""
        self.__exit__(None, None, None)

    def push(self, /, **fields: Any) -> list[dict[str, int]]:
        """Send one beat, given as integers by field name, and let one round period pass.

        A field that is left out is 0. Returns the results that came, each as integers by field name. With
        `last=1` those are all that remain, and the next push starts a new experiment.
        """
        width = self._port["width"]
        beat = unpack(from_integers([payload_of(self._port, fields)], width), width)
        self._run(lambda engine: engine.stream(beat, self._period, linger=self._period - 1).results)
        results, self._results = self._results, []
        return results

    def write_weights(self, writes: Words) -> None:
        """Send the writes of `weight_writes`, or the file of `helios weights`, while the rounds pause.

        The decoder first finishes all that it can with the rounds that it has, and the next push returns
        those results. The call ends once the writes have been applied.
        """
        words = accepted_writes(self.design.plan, writes)
        self._run(lambda engine: engine.write_weights(words))

    def _run(self, step: Callable[[Engine], Windows]) -> None:
        """Take one step of the engine, and keep its results."""
        if self._engine is None:
            raise HeliosError("This session is closed. Start a new Session.")
        try:
            found = step(self._engine)
        except BaseException as error:
            # The engine may have stopped in the middle of a round, and would give wrong answers from there.
            self.__exit__(type(error), error, error.__traceback__)
            raise
        self._results += [
            {name: to_integer(rows[row]) for name, rows in found.fields.items()}
            for row in range(len(found.edges))
        ]
