"""Write a decoder as Verilog or RTLIL, with its manifest and its design file."""

import shlex
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from ..design.file.format import SETTINGS
from .options import Outcome, add_design, add_module, design_from, settings_from
from .summaries import merging_note

if TYPE_CHECKING:
    from ..design.design import Design
    from ..design.plans.processor import ProcessorPlan

_TIME_SOURCES = {
    "coordinate": "Time is coordinate {}, counted from 0.",
    "measurements": "No coordinate is time, so the rounds follow the order of the circuit's measurements.",
    "detectors": "No coordinate is time, so the rounds follow the order of the detectors.",
    "parts": "No coordinate is time, so the rounds follow the order of the detectors within each "
    "separate part of the graph. The parts run side by side, as their correlations show.",
}


def configure(parser: ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="F", help="F.v or F.il; the manifest is F.json"
    )
    add_module(parser, axi=SETTINGS["axi"].help)


def execute(options: Namespace) -> Outcome:
    from ..design.file.writer import record_path
    from ..design.plans.folded import FoldedPlan
    from ..design.plans.processor import ProcessorPlan
    from ..flow.generate import generate

    design = design_from(options, for_hardware=True)
    module = settings_from(options, design, "top", "axi", "registers", "dma")
    manifest = generate(design, options.output, **module)
    record = record_path(manifest)
    plan = design.plan
    is_tiled = isinstance(plan, ProcessorPlan) or (isinstance(plan, FoldedPlan) and plan.is_tiled)
    pes, edges = plan.built if is_tiled or plan.by_solver[1:] else (len(plan.pes), plan.edge_count)
    facts = {
        "output": options.output,
        "manifest": str(manifest),
        "design": str(record),
        "pes": pes,
        "edges": edges,
    }
    summary = f"Wrote {options.output} and {manifest}: {pes:,} {design.pe} PEs and {edges:,} edges."
    summary += f"\nTo use exactly this decoder in another command, give --design {shlex.quote(str(record))}."
    if module.get("registers"):
        facts["header"] = header = str(manifest.with_suffix(".h"))
        summary += f"\nThe registers are listed in {header}."
    own_facts, own_summary = (
        _of_processor(plan) if isinstance(plan, ProcessorPlan) else _of_experiment(design)
    )
    if cuts := plan.levels.cuts:
        facts["soft_cuts"] = list(cuts)
        own_summary += (
            f"\nThe soft levels are cut at these chances of a wrong bit: {', '.join(map(str, cuts))}."
        )
    return facts | own_facts, summary + own_summary


def _of_processor(plan: "ProcessorPlan") -> Outcome:
    grid, lanes, ports = plan.grid, plan.lanes, plan.ports
    facts = {
        "cells": grid.count,
        "tiles": lanes.tiles,
        "lanes": lanes.count,
        "kinds": len(plan.table.kinds),
        "beat_bits": ports.syndrome.size,
        "report_bits": ports.result.size,
    }
    return facts, (
        f"\nThe PEs form an X and a Z solver, which serve {grid.count:,} cell(s) in {lanes.tiles:,} tile(s) "
        f"of {lanes.count:,} cell(s)."
        f"\nA beat has {ports.syndrome.size:,} bits and a report {ports.result.size}, and the table has "
        f"{len(plan.table.kinds)} kinds of round."
    )


def _of_experiment(design: "Design") -> Outcome:
    from ..design.plans.folded import FoldedPlan
    from ..design.plans.incremental import TwoPassPlan
    from ..graph.surface_code import SurfaceCode
    from ..shots.codec import BeatCodec

    plan = design.plan
    axis = design.graph.time_axis
    beats = design.length or len(design.graph.rounds)
    facts: dict[str, Any] = {"time_axis": axis}
    summary = ""
    decoded = {site for each in plan.by_solver for site in each.pes}
    if isinstance(plan, TwoPassPlan):
        summary += (
            f"\nThe first pass has {plan.first.built[0]:,} of the PEs, and the second {plan.solver_pes:,}."
        )
        summary += f" The lag is {plan.waiting} rounds."
    if spared := plan.vertex_count - len(decoded):
        summary += f"\n{spared:,} more detectors need no PE, since their edges flip no observable."
    if isinstance(plan, FoldedPlan) and design.tile:
        facts["tiles"] = tiles = sum(len(each.tile_slots) for each in plan.by_solver)
        summary += f"\nThe PEs serve {len(decoded):,} sites, in {tiles:,} tile(s)."
    if plan.kinds:
        facts["kinds"] = len(plan.kinds)
        facts["time_source"] = design.source.time_source.value
        beats = BeatCodec.of(plan).length
        summary += f"\nA shot is {beats:,} beat(s), and the table has {len(plan.kinds)} kind(s) of round."
        if not isinstance(design.source.origin, SurfaceCode):
            summary += f"\n{_TIME_SOURCES[design.source.time_source.value].format(axis)}"
    elif axis is None:
        summary += "\nNo coordinate is time, so a shot is one beat."
    elif not isinstance(design.source.origin, SurfaceCode):
        summary += f"\nTime is coordinate {axis}, counted from 0, which makes {beats:,} beat(s) of a shot."
    if isinstance(plan, FoldedPlan) and design.soft_bits:
        total = BeatCodec.of(plan).width
        facts["hard_measurements"] = hard = total - plan.soft_measurements
        summary += f"\n{hard:,} of a shot's {total:,} measurements keep their hard bit"
        summary += ", since no readout error of theirs flips an edge." if hard else "."
    if least := design.graph.least_timed_width:
        summary += f"\nDetectors with fewer than {least} coordinates have no time, and go by their order."
    return facts, "\n".join([summary, *merging_note(plan)])
