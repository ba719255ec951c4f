"""`make accuracy`, second part: the strength of hints, the distance that they cost, and heralds."""

from typing import Any

import stim

from helios_hdl import Design, Graph
from helios_hdl.graph.stim.circuits import model_of_circuit
from helios_sim import SimulatedDecoder

from .circuits import fault_pairs, memory, scaled, with_heralds
from .common import table
from .data import DATA, require_data
from .scores import ONE_PASS, SEED, Experiment, compare, run, sampled

#: The default strength was chosen on the shots of this seed.
TUNING_SEED = 11
STRENGTHS = (0.02, 0.1, 0.3, 0.5, 0.7, 1.0)


def strengths() -> None:
    def outside(name: str) -> stim.Circuit:
        return stim.Circuit.from_file(DATA / "circuits" / f"{name}.stim")

    si1000, rows = outside("si1000_d5_p0.002"), []
    for name, circuit, shots in (
        ("Uniform, p=0.1%", memory(5, 5, 0.001), 4_000_000),
        ("Uniform, p=0.2%", memory(5, 5, 0.002), 1_000_000),
        ("Uniform, p=0.5%", memory(5, 5, 0.005), 150_000),
        ("SI1000, p=0.1%", scaled(si1000, 0.5), 1_000_000),
        ("SI1000, p=0.2%", si1000, 400_000),
        ("SI1000, p=0.4%", scaled(si1000, 2), 60_000),
        ("`heavy_hex_d5`", outside("heavy_hex_d5"), 100_000),
        ("`cnot_by_surgery_d3`", outside("cnot_by_surgery_d3"), 150_000),
    ):
        data = sampled(circuit, shots, TUNING_SEED)
        baseline, default = (
            data.matching(),
            Design(Graph.from_circuit(circuit), **ONE_PASS).plan.hint_strength,
        )
        *fixed, usual = (
            compare(data.helios(hint_strength=s, **ONE_PASS), baseline) for s in (*STRENGTHS, None)
        )
        rows.append(
            [
                name,
                *(f"{found.ratio:.2f}" for found in fixed),
                f"{usual.ratio:.2f} ± {usual.margin:.2f}, at {default}",
            ]
        )
    table("accuracy-strengths", ["Noise", *(f"{s:g}" for s in STRENGTHS), "Default"], rows)


def pairs() -> None:
    circuit = memory(5, 3, 0.001)
    data = Experiment(model_of_circuit(circuit), *fault_pairs(circuit))
    rows: list[list[Any]] = [
        [
            passes,
            *(
                int(data.helios(correlated=True, passes=passes, hint_strength=s).sum())
                for s in (*STRENGTHS, None)
            ),
        ]
        for passes in (1, 2)
    ]
    table("accuracy-pairs", ["Passes", *(f"{s:g}" for s in STRENGTHS), "Default"], rows)
    counts = [
        len(data.detectors),
        *(int(wrong.sum()) for wrong in (data.helios(), data.matching(), data.matching(True))),
    ]
    table(
        "accuracy-pairs-others",
        ["Pairs", "Helios, no hints", "PyMatching", "PyMatching, correlated"],
        [counts],
    )


def heralds_as_hints() -> None:
    rows = []
    for rate, strength in ((0.01, 0.5), (0.02, 0.35), (0.02, 0.1), (0.05, 0.02), (0.1, 0.003)):
        data = sampled(with_heralds(memory(5, 5, 0.002), rate, strength, gates=True), 300_000)
        theirs = data.matching(True)
        ratios = [compare(data.helios(**options), theirs) for options in ({}, ONE_PASS, {"correlated": True})]
        rows.append([strength, f"{rate:.0%}", int(theirs.sum()), f"{ratios[0].ratio:.1f}", *ratios[1:]])
    header = ["Herald's strength", "Heralds that fire", "Its errors", "No hints", "One pass", "Two passes"]
    table("accuracy-herald-hints", header, rows)


def erasures() -> None:
    strengths, rows = (0.003, 0.1, 0.2, 0.35, 0.5), []
    for name, quiet, rate in (
        ("Surface code, d=5, p=0.3%", memory(5, 5, 0.003), 0.1),
        ("Repetition code, d=7, p=1.5%", memory(7, 7, 0.015, "repetition_code:memory"), 0.4),
    ):
        row: list[Any] = [name, f"{rate:.0%}"]
        for strength in strengths:
            circuit = with_heralds(quiet, rate, strength)
            shots, flips = circuit.compile_detector_sampler(seed=SEED).sample(
                100_000, separate_observables=True
            )
            erasing, ignoring = (
                (SimulatedDecoder.from_circuit(circuit, erasures=on).decode_batch(shots) != flips).any(axis=1)
                for on in (True, False)
            )
            row.append(compare(erasing, ignoring))
        rows.append(row)
    header = ["Memory", "Heralds that fire", *(f"Strength {strength:g}" for strength in strengths)]
    table("accuracy-heralds", header, rows)


if __name__ == "__main__":
    require_data("si1000_d5", "heavy_hex_d5", "cnot_by_surgery_d3")
    run(pairs, strengths, heralds_as_hints, erasures)
