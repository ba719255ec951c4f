"""The page of `helios show` for a processor: one shot of a program, and the reports that it gives."""

from collections import deque
from html import escape
from importlib import resources
from pathlib import Path
from string import Template

import numpy as np

from helios_hdl.base.bits import pack, to_integer
from helios_hdl.base.errors import HeliosError, require_integer
from helios_hdl.design.design import Design
from helios_hdl.design.file.format import round_period_of
from helios_hdl.design.processors import LogicalCircuit, path_of

from ..beats import field_of
from ..engines import open_engine
from ..processor.arrivals import Arrivals
from ..processor.workloads import Workload
from ..simulation import DEFAULT_ROUND_PERIOD
from .chart import Chart, map_of

#: A person can scroll through so many rounds, and a browser draws so many cells times rounds with ease.
_MOST_ROUNDS, _MOST_CELL_ROUNDS = 1000, 20_000
#: Every shot before the one that is drawn must be sampled.
_LAST_SHOT = 100_000


def _require_short(workload: Workload) -> None:
    most = min(_MOST_ROUNDS, _MOST_CELL_ROUNDS // workload.machine.grid.count)
    if workload.length > most:
        remedy = (
            "Draw a part of it, or repeat its loops fewer times"
            if workload.program
            else f"Give --rounds {most}"
        )
        raise HeliosError(
            f"The program has {workload.length:,} rounds, and a picture of this processor takes {most:,}. "
            f"{remedy}."
        )


def program_page(
    design: Design,
    workload: Workload,
    circuit: LogicalCircuit | None,
    seed: int,
    shot: int,
    engine: str,
    period: int | None,
    writes: list[int],
) -> str:
    """`workload` has the shots of this `circuit` and `seed`. The other arguments are as for `show`."""
    _require_short(workload)
    require_integer("The shot's number", shot, 0, _LAST_SHOT)
    period = period or round_period_of(design.settings) or DEFAULT_ROUND_PERIOD
    (payloads,) = deque(workload.each_shot(shot + 1), maxlen=1)
    with open_engine(design, engine, writes=writes) as running:
        log = running.stream(payloads, period)

    machine, path = workload.machine, path_of(circuit)
    rounds = list(map(to_integer, pack(field_of(design.plan.ports.syndrome, payloads, "operations"))))
    chart = Chart(machine.grid, rounds, Arrivals(workload.length).of(log), period)
    name = Path(path).name if path else "A logical circuit" if workload.program else "A random program"
    title = (
        f"{name} on {machine.rows} \N{MULTIPLICATION SIGN} {machine.columns} cells at d={machine.distance}"
    )
    setting = (
        f"What the machine did to each cell, and below that, what the decoder reported. This is shot "
        f"{shot:,} of seed {seed}, with noise {machine.noise}, a round every {period:,} cycles and a commit "
        f"of {design.commit}, on the {engine} engine. A round reaches the decoder when it ends."
    )
    template = Template((resources.files(__package__) / "program.html").read_text(encoding="utf-8"))
    return template.substitute(
        # A file's name may hold bytes that are no text.
        title=escape(title.encode(errors="replace").decode()),
        setting=escape(setting),
        chart=chart.svg(np.flatnonzero(~log.taken).tolist()),
        cells=map_of(machine.grid),
    )
