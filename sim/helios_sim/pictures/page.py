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
from helios_hdl.base.bits import Packed, mask_of, unpack
from helios_hdl.base.choices import ENGINES
from helios_hdl.base.errors import HeliosError, require_choice, require_instance, require_integer, warn
from helios_hdl.base.files import require_apart, write_together
from helios_hdl.design.design import Design
from helios_hdl.design.plans.dedicated import BlockPlan
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.processors import LogicalCircuit, path_of
from helios_hdl.graph.graph import Graph
from helios_hdl.graph.surface_code import SurfaceCode
from helios_hdl.shots.rows import packed_row

from ..engines import open_engine
from ..noise import noise_for
from ..pacing import require_period
from ..results import Engine
from .program import program_page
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
    story: Callable[[Engine, Packed], dict[str, Any]]


def _subject_of(design: Design, engine: str) -> _Subject:
    plan = design.plan
    if isinstance(plan, BlockPlan):
        _require_small(len(plan.array.edges), "Use fewer rounds.")
        if engine == "model":
            return _Subject(plan.array, plan.pes, f"{design.pe} PE", lambda _, shot: story(plan, shot))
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
) -> None:
    """Draw the graph, and step through one shot: by cycles in a block, and by results in a folded core.

    The shot is `detectors` if given, or else number `shot` of those that `simulate` draws, or else
    the first of those that has a defect at a PE. It ends with the observables, before any confidence.
    `engine` is as for `SimulatedDecoder`. Only the model gives the cycles of a block before its last.

    For a processor, draw a program's operations and reports against time. The shot is by default the first
    that `simulate` runs, with the same `logical_circuit` and `round_period`.
    """
    require_instance(design, Design)
    require_drawable(design.window, design.folded)
    if Path(path).suffix not in (".html", ".htm"):
        raise HeliosError(f"The picture is a web page. End its name in .html, not {path}.")
    require_apart([path], [design.source.path, path_of(logical_circuit)])
    require_choice("engine", engine, ENGINES)
    if design.machine or logical_circuit is not None:
        if detectors is not None:
            raise HeliosError("A program is drawn with the machine's own noise. Leave out --defects.")
        require_period(design.plan, round_period)
        page = program_page(design, logical_circuit, p, seed, shot or 0, engine, round_period)
    elif round_period is not None:
        raise HeliosError("Only a processor is drawn against time. Leave out --round-period.")
    else:
        page = _graph_page(design, detectors, p, seed, shot, engine)
    write_together({Path(path): page})


def _graph_page(
    design: Design, detectors: ArrayLike | None, p: float | None, seed: int, shot: int | None, engine: str
) -> str:
    # The picture starts from the detectors, and ends with the observables.
    bare = design
    if design.confidence or design.measurements:
        bare = replace(design, confidence=False, confidence_limit=None, measurements=False)
    graph, decoded, core, story_of = _subject_of(bare, engine)
    if detectors is not None:
        if p is not None or seed or shot is not None:
            warn("-p, --seed and --shot have no effect, since the shot is given. Leave them out.")
        packed = packed_row(detectors, graph.num_detectors, "detectors")[None]
    elif shot is not None:
        require_integer("The shot's number", shot, 0, 10**15)
        packed = noise_for(design, p, seed).shots(shot, 1).detectors
    else:
        drawn = noise_for(design, p, seed).shots(0, 4096).detectors
        packed = drawn[[(drawn & mask_of(decoded, graph.num_detectors)).any(axis=1).argmax()]]

    title = f"{graph.num_detectors} detectors, {len(graph.edges)} edges, {core}, {engine} engine"
    places = layout(graph, is_surface_code=isinstance(design.source.origin, SurfaceCode))
    with open_engine(bare, engine) as running:
        steps = story_of(running, packed)
    defects = set(np.flatnonzero(unpack(packed[0], graph.num_detectors)).tolist()) ^ graph.assumed_defects
    steps |= {
        "defects": sorted(defects.intersection(graph.wired)),
        "spared": sorted({*graph.wired} - {*decoded}),
    }
    data = json.dumps({"title": title, **places, **steps}, separators=(",", ":"))
    template = (resources.files(__package__) / "page.html").read_text(encoding="utf-8")
    return template.replace("/*DATA*/null", data)
