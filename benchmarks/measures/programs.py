"""A processor's decoder on programs: its cycles and its failures, simulated on the cycle-exact model."""

from dataclasses import dataclass

import numpy as np
import stim

from helios_hdl import compile_program
from helios_hdl.base.bits import Bits, pack, unpack
from helios_hdl.design.plans.plan import Plan
from helios_sim.engines import model_of
from helios_sim.pacing import cycles_a_round
from helios_sim.processor.arrivals import Arrivals, readout_latencies
from helios_sim.processor.matching import matching_failures
from helios_sim.processor.simulation import merged_cells
from helios_sim.processor.workloads import OneProgram, RandomPrograms, Workload

from ..decoders import SEED
from .accuracy import paired_ratio
from .case import Case, Values


@dataclass(frozen=True)
class ProgramPace(Case):
    """One random program of so many `rounds`: with no pause, and with a round every so many cycles."""

    periods: tuple[int, ...]
    rounds: int = 100_000

    def measure(self) -> Values:
        plan, machine = self.decoder.design.plan, self.decoder.design.machine
        assert machine
        packed = list(map(pack, RandomPrograms(machine, self.rounds, SEED).payloads(1)))

        def paced(period: int) -> Values:
            model, arrivals = model_of(plan), Arrivals(self.rounds)
            logs = [model.stream(unpack(part, plan.ports.syndrome.size), period) for part in packed]
            found = np.concatenate(list(map(arrivals.of, logs)))
            return {
                "lost": sum(int((~log.taken).sum()) for log in logs),
                "backlog": max(log.max_backlog for log in logs),
                "latency": float(readout_latencies(found).mean()),
            }

        merged = sum(merged_cells(machine.grid, unpack(part, plan.ports.syndrome.size)) for part in packed)
        return {
            "cycles": cycles_a_round(plan, (unpack(part, plan.ports.syndrome.size) for part in packed)),
            "merged": merged / self.rounds / machine.grid.count,
            "paced": list(map(paced, self.periods)),
        }


def _compared(plan: Plan, workloads: list[Workload], shots: int) -> Values:
    """Our failures and matching's, in so many shots of each workload."""
    model, ours = model_of(plan), []
    theirs: list[tuple[Bits, Bits]] = []
    for workload in workloads:
        for batch in workload.batches(shots):
            arrivals = Arrivals(workload.length)
            ours.append([batch.wrong(arrivals.of(model.stream(part, None))) for part in batch.parts()][-1])
        theirs += matching_failures(workload, shots)
    wrong, (plain, correlated) = np.concatenate(ours), map(np.concatenate, zip(*theirs, strict=True))
    return {
        "shots": len(wrong),
        "errors": int(wrong.sum()),
        "matching": int(plain.sum()),
        "correlated_matching": int(correlated.sum()),
        "over_plain": paired_ratio(wrong, plain),
        "over_correlated": paired_ratio(wrong, correlated),
    }


@dataclass(frozen=True)
class FailedPrograms(Case):
    """Random programs of 6d rounds, with 250 shots of each."""

    shots: int

    def measure(self) -> Values:
        design = self.decoder.design
        assert design.machine
        programs = RandomPrograms(design.machine, 6 * design.machine.distance, SEED, each=250)
        return _compared(design.plan, [programs], self.shots)


@dataclass(frozen=True)
class Cnot(Case):
    """A CNOT between two opposite corners: half of the shots on 00, and half on ++."""

    shots: int

    def measure(self) -> Values:
        def workload(basis: str) -> Workload:
            text = f"QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(1, 1) 1\nR{basis} 0 1\nCX 0 1\nM{basis} 0 1\n"
            circuit = stim.Circuit(f"{text}DETECTOR rec[-1]\nDETECTOR rec[-2]")
            return OneProgram(compile_program(self.decoder.design, circuit), SEED)

        return _compared(self.decoder.design.plan, list(map(workload, "ZX")), self.shots // 2)
