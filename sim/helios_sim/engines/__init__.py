"""The three engines that can run a design, behind one interface.

They are the cycle-exact model, Verilator on the generated Verilog, and Amaranth's simulator on the
components.
"""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from helios_hdl.base.choices import ENGINES
from helios_hdl.base.errors import HeliosError, require_choice
from helios_hdl.base.files import replacing, require_apart, scratch_folder, writing
from helios_hdl.design.deployed import after_writes
from helios_hdl.design.design import Design
from helios_hdl.design.plans.plan import Plan
from helios_hdl.shots.codec import BeatCodec

from ..cores import core_model
from ..results import Engine
from .bench import Hung


def batch_size(plan: Plan, name: str) -> int:
    """How many shots to give an engine at once: few enough to bound memory and keep a progress bar moving."""
    most = {"model": 16384, "verilator": 512}.get(name, 8)
    return max(1, min(most, 2**25 // (BeatCodec.of(plan).width + plan.ports.edges)))


def model_of(plan: Plan) -> Any:
    """The cycle-exact model of a decoder."""
    from ..model.measured import MeasuredModel

    core = core_model(plan)
    return MeasuredModel(plan, core) if plan.rules else core


@contextmanager
def open_engine(
    design: Design, name: str, vcd: str | os.PathLike[str] | None = None, writes: Sequence[int] = ()
) -> Iterator[Engine]:
    """Yield the engine of this `name` for a design, once it has taken any `writes`. See `Engine`."""
    require_choice("engine", name, ENGINES)
    require_apart([vcd], [design.source.path])
    engine: Any
    with ExitStack() as cleanup:
        if name == "model":
            if vcd is not None:
                raise HeliosError(
                    "The model has no waveforms. For --vcd, add --engine verilator or amaranth."
                )
            # The model of a block has no port for writes.
            engine = model_of(design.plan if design.streams else after_writes(design.plan, writes))
        else:
            from .amaranth_bench import AmaranthBench
            from .rtl import RtlEngine
            from .verilator_bench import VerilatorBench

            waves = None if vcd is None else cleanup.enter_context(_scratch_for(vcd))
            bench = VerilatorBench if name == "verilator" else AmaranthBench
            engine = RtlEngine(design.plan, bench(design, cleanup, waves))
        if writes and (design.streams or name != "model"):
            engine.write_weights(writes)
        yield engine


@contextmanager
def _scratch_for(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A path for a simulator to write, which replaces `path` if all ends well or if the decoder hangs."""
    hang = None
    with replacing(path) as target, scratch_folder() as folder:
        scratch = folder / "waves.vcd"
        try:
            yield scratch
        except Hung as error:
            hang = error
        with scratch.open("rb") as source, writing(path):
            shutil.copyfileobj(source, target)
    if hang:
        raise Hung(f"{hang} The waveforms up to then are in {path}.") from None
