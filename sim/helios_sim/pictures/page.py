"""`helios show`: one self-contained HTML page."""

import json
import os
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from helios_hdl.base.bits import mask_of, pack
from helios_hdl.base.errors import HeliosError, require_instance, require_integer
from helios_hdl.base.files import require_apart, write_together
from helios_hdl.design.dedicated_plan import BlockPlan
from helios_hdl.design.design import Design
from helios_hdl.graph.surface_code import SurfaceCode

from ..noise import noise_for
from .story import layout, story

#: A browser draws this many edges without stalling. The surface code at d=21 has 13,000.
MAX_EDGES = 50_000


def require_block(streams: object) -> None:
    if streams:
        raise HeliosError("The picture shows one block. Leave out --window, --commit, --folded and --repeat.")


def show(
    design: Design,
    path: str | os.PathLike[str],
    *,
    detectors: ArrayLike | None = None,
    p: float | None = None,
    seed: int = 0,
    shot: int | None = None,
) -> None:
    """Draw the graph, and step through one shot.

    The shot is `detectors` if given, or else number `shot` of those that `simulate` draws, or else
    the first of those that has a defect at a PE. It ends with the observables, before any confidence.
    """
    require_instance(design, Design)
    require_block(design.streams)
    design = replace(design, confidence=False) if design.confidence else design
    assert isinstance(design.plan, BlockPlan)
    graph = design.plan.array
    if Path(path).suffix not in (".html", ".htm"):
        raise HeliosError(f"The picture is a web page. End its name in .html, not {path}.")
    require_apart([path], [design.source.path])
    if len(graph.edges) > MAX_EDGES:
        raise HeliosError(
            f"The graph has {len(graph.edges):,} edges, and a picture takes {MAX_EDGES:,}. Use fewer rounds."
        )
    if detectors is not None:
        row = np.asarray(detectors, np.bool_)
        if row.shape != (graph.num_detectors,):
            raise HeliosError(f"A shot has {graph.num_detectors} detectors, not the shape {row.shape}.")
        packed = pack(row[None])
    elif shot is not None:
        require_integer("The shot's number", shot, 0, 10**15)
        packed = noise_for(design, p, seed).shots(shot, 1).detectors
    else:
        drawn = noise_for(design, p, seed).shots(0, 4096).detectors
        packed = drawn[[(drawn & mask_of(design.plan.pes, graph.num_detectors)).any(axis=1).argmax()]]

    title = f"{graph.num_detectors} detectors, {len(graph.edges)} edges, {design.pe} PE"
    places = layout(graph, is_surface_code=isinstance(design.source.origin, SurfaceCode))
    data = json.dumps({"title": title, **places, **story(design.plan, packed)}, separators=(",", ":"))
    template = (resources.files(__package__) / "page.html").read_text(encoding="utf-8")
    write_together({Path(path): template.replace("/*DATA*/null", data)})
