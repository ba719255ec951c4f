"""`helios show`: one self-contained HTML page."""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from helios_hdl.base.arguments import checked
from helios_hdl.base.bits import unpack
from helios_hdl.base.choices import ENGINES
from helios_hdl.base.errors import HeliosError, require_choice, require_instance, warn
from helios_hdl.base.files import require_apart, require_writable, write_together
from helios_hdl.design.deployed import after_writes, applied_writes
from helios_hdl.design.design import Design
from helios_hdl.design.plans.dedicated import BlockPlan
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.plans.plan import Plan
from helios_hdl.design.processors import LogicalCircuit, path_of
from helios_hdl.design.writes import Words
from helios_hdl.graph.graph import Graph
from helios_hdl.graph.surface_code import SurfaceCode
from helios_hdl.shots.run_files import Recording
from helios_hdl.shots.shot_files import ShotFile

from ..engines import open_engine
from ..noise.other_noise import OtherNoise, load_noise
from ..pacing import require_period
from ..processor.workloads import workload_of
from ..results import Engine
from .comparison import comparison
from .program import program_page
from .shot import Shot, given_shot, recorded_shot, sampled_shot
from .story import ending, layout, story
from .windows import FoldedStory

#: A browser draws this many edges without stalling. The surface code at d=21 has 13,000.
MAX_EDGES = 50_000


def require_drawable(has_window: object, is_folded: object) -> None:
    if has_window and not is_folded:
        raise HeliosError(
            "The picture shows a block, or a folded core. Add --folded, or leave out --window and --commit."
        )


def _require_small(edges: int, remedy: str) -> None:
    if edges > MAX_EDGES:
        raise HeliosError(f"The graph has {edges:,} edges, and a picture takes {MAX_EDGES:,}. {remedy}")


class _Subject(NamedTuple):
    """What is drawn: a `graph`, those of its detectors that are `decoded`, and what a shot does to them."""

    graph: Graph
    decoded: Sequence[int]
    core: str
    story: Callable[[Engine, Shot], dict[str, Any]]


def _subject_of(design: Design, plan: Plan, engine: str) -> _Subject:
    """`plan` is the design's, after any writes."""
    if isinstance(plan, BlockPlan):
        _require_small(len(plan.array.edges), "Use fewer rounds.")
        if engine == "model":
            return _Subject(
                plan.array, plan.pes, f"{design.pe} PE", lambda _, shot: story(plan, shot.detectors)
            )
        warn(
            f"The {engine} engine gives only the last cycle of a block, so the picture has one step. "
            "To see each cycle of the gateware, write waveforms with `helios predict --vcd`."
        )
        return _Subject(plan.array, plan.pes, f"{design.pe} PE", partial(ending, plan))
    assert isinstance(plan, FoldedPlan)
    remedy = "Draw a shorter experiment, with --rounds or --repeat, or a smaller code."
    _require_small(int(plan.timeline.length * (plan.layout.edges >= 0).sum(axis=1).mean()), remedy)
    folded = FoldedStory(plan)
    tiles = f" for {plan.tile.count} tiles" * plan.is_tiled
    core = f"{plan.built[0]} PEs{tiles}, window {plan.window}, commit {plan.commit}"
    return _Subject(folded.graph, folded.decoded, core, folded.of)


@checked
def show(
    design: Design,
    path: str | os.PathLike[str],
    *,
    detectors: ArrayLike | None = None,
    p: float | None = None,
    seed: int = 0,
    shot: int | None = None,
    engine: str = "model",
    logical_circuit: LogicalCircuit | None = None,
    round_period: int | None = None,
    source: ShotFile = None,
    in_format: str | None = None,
    appended_observables: bool = False,
    obs_in: ShotFile = None,
    obs_in_format: str | None = None,
    sweep: ShotFile = None,
    sweep_format: str | None = None,
    soft_in: ShotFile = None,
    weights: Words | None = None,
    sample_from: OtherNoise | None = None,
) -> None:
    """Draw one shot as a web page: our correction beside PyMatching's, and the decode step by step.

    The shot is `detectors` if given, or number `shot` of the file `source`, counted from 0. With neither, it
    is number `shot` of those that `simulate` draws, or else the first of those that has a defect at a PE.
    The files are as for `predict`, and the true flips are appended or in `obs_in`, by default as 01.
    `weights` and `sample_from` are as for `simulate`.

    A step is a cycle of a block, or a result of a folded core. The last gives the observables, before any
    confidence. `engine` is as for `SimulatedDecoder`. Only the model gives a block's earlier cycles.

    For a processor, draw a program's operations and reports against time. The shot is by default the first
    that `simulate` runs, with the same `logical_circuit` and `round_period`.
    """
    require_instance(design, Design)
    require_drawable(design.window, design.folded)
    if Path(path).suffix not in (".html", ".htm"):
        raise HeliosError(f"The picture is a web page. End its name in .html, not {path}.")
    recording = Recording(
        source, in_format, appended_observables, sweep, sweep_format, soft_in, obs_in, obs_in_format
    )
    given = _given_shot_flag(recording, detectors)
    inputs = map(path_of, (design.source.path, logical_circuit, weights, sample_from))
    require_apart([path], [*inputs, *(recording.files if given in ("--in", "--soft_in") else ())])
    require_writable(path)
    require_choice("engine", engine, ENGINES)
    if given and sample_from is not None:
        raise HeliosError(f"{given} gives the shot, so nothing is sampled. Leave out --sample-from.")
    writes = applied_writes(design.plan, weights)
    other = None if sample_from is None else load_noise(sample_from)
    if design.machine or logical_circuit is not None:
        if given:
            raise HeliosError(f"A program is drawn with the machine's own noise. Leave out {given}.")
        require_period(design.plan, round_period)
        workload = workload_of(design, logical_circuit, p, seed, other=other)
        page = program_page(design, workload, logical_circuit, seed, shot or 0, engine, round_period, writes)
    elif round_period is not None:
        raise HeliosError("Only a processor is drawn against time. Leave out --round-period.")
    else:
        if given and (p is not None or seed):
            warn(f"-p and --seed have no effect, since the shot comes from {given}. Leave them out.")
        if detectors is not None and shot is not None:
            warn("--shot has no effect, since the shot is given. Leave it out.")
        bare = _bare(design, takes_detectors=detectors is not None)
        subject = _subject_of(bare, after_writes(bare.plan, writes), engine)
        if detectors is not None:
            drawn = given_shot(bare, detectors)
        elif given:
            drawn = recorded_shot(design, recording, shot or 0)
        else:
            drawn = sampled_shot(design, p, seed, other, shot, subject.decoded)
        page = _graph_page(bare, subject, drawn, engine, writes)
    write_together({Path(path): page})


def _given_shot_flag(recording: Recording, detectors: ArrayLike | None) -> str | None:
    """The flag that gives the shot, or None if it is sampled. Flags that need a file of shots are refused."""
    givers = {"--in": recording.source, "--soft_in": recording.soft_in, "--defects": detectors}
    given = [flag for flag, value in givers.items() if value is not None]
    if len(given) > 1:
        raise HeliosError(f"{given[0]} and {given[1]} both give the shot. Leave out one of them.")
    for name, value in recording._asdict().items() if given in ([], ["--defects"]) else ():
        if value:
            flag = "in_includes_appended_observables" if name == "appended_observables" else name
            raise HeliosError(f"--{flag} has no effect without --in. Add that, or leave it out.")
    return given[0] if given else None


def _bare(design: Design, *, takes_detectors: bool) -> Design:
    """The design that is run. The picture ends with the observables, so it needs no confidence."""
    changes: dict[str, Any] = {"confidence": False, "confidence_limit": None} if design.confidence else {}
    if takes_detectors and design.measurements:
        if design.soft_bits:
            raise HeliosError("With --soft-bits, detectors are not a whole shot. Give --soft_in or --shot.")
        changes["measurements"] = False
    return replace(design, **changes) if changes else design


def _graph_page(design: Design, subject: _Subject, shot: Shot, engine: str, writes: list[int]) -> str:
    graph, decoded, core, story_of = subject
    with open_engine(design, engine, writes=writes) as running:
        steps = story_of(running, shot)
    defects = (
        set(np.flatnonzero(unpack(shot.detectors[0], graph.num_detectors)).tolist()) ^ graph.assumed_defects
    )
    return _filled(
        {
            "name": shot.name,
            "title": f"{graph.num_detectors} detectors, {len(graph.edges)} edges, {core}, {engine} engine",
            **layout(graph, is_surface_code=isinstance(design.source.origin, SurfaceCode)),
            **steps,
            "defects": sorted(defects.intersection(graph.wired)),
            "spared": sorted({*graph.wired} - {*decoded}),
            "comparison": comparison(design, graph, decoded, shot, steps["correction"]),
        }
    )


def _filled(data: dict[str, Any]) -> str:
    """The page, with its scripts and its data inside it."""
    folder = resources.files(__package__)
    page = (folder / "page.html").read_text(encoding="utf-8")
    for script in ("steps.js", "comparison.js"):
        page = page.replace(f"/*{script}*/", (folder / script).read_text(encoding="utf-8"))
    # A file's name must not be able to end the script.
    return page.replace("/*DATA*/null", json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"))
