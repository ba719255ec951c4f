"""A remedy that we print must be accepted by the command that printed it, and must help."""

import numpy as np
import pytest
import stim

from helios_hdl import Design, Graph, HeliosError, generate
from helios_hdl.base import limits
from helios_hdl.cli import main
from helios_hdl.graph import sources
from helios_sim import SimulatedDecoder
from tests.support import graph_of, memory, no_reset


def yoked():
    """Four repetition codes over 21 rounds, and D168, which checks their logical parity once."""
    checks = " ".join(f"{q} {q + 1}" for q in range(12) if q % 3 < 2)
    cycle = f"X_ERROR(0.01) {' '.join(map(str, range(12)))}\nMZZ(0.01) {checks}\n"
    first = "".join(f"DETECTOR({k}, 0) rec[{k - 8}]\n" for k in range(8))
    later = "".join(f"DETECTOR({k}, 0) rec[{k - 8}] rec[{k - 16}]\n" for k in range(8))
    last = "".join(
        f"DETECTOR({k}, 0) rec[{k * 3 // 2 - 12}] rec[{k * 3 // 2 - 11}] rec[{k - 20}]\n" for k in range(8)
    )
    shift = "SHIFT_COORDS(0, 1)\n"
    return stim.Circuit(
        f"{cycle}{first}{shift}REPEAT 19 {{\n{cycle}{later}{shift}}}\n"
        f"M(0.01) {' '.join(map(str, range(12)))}\n"
        f"{last}DETECTOR(-1, 0) rec[-12] rec[-9] rec[-6] rec[-3]\n"
        + "".join(f"OBSERVABLE_INCLUDE({k}) rec[{3 * k - 12}]\n" for k in range(4))
    )


def test_a_detector_with_many_equal_edges_is_to_be_split_and_that_helps():
    with pytest.raises(
        HeliosError, match=r"D168 has 84 edges or more, and the limit is 63. Split it"
    ) as refusal:
        Graph.from_circuit(yoked())
    assert "Drop" not in str(refusal.value)
    lines = str(yoked().detector_error_model().flattened()).splitlines()
    at_yoke = [k for k, line in enumerate(lines) if line.startswith("error") and " D168" in line]
    split = [line.replace("D168", "D169") if k in at_yoke[42:] else line for k, line in enumerate(lines)]
    dropped = [line for k, line in enumerate(lines) if k not in at_yoke[63:]]
    shots, flips = yoked().compile_detector_sampler(seed=0).sample(5000, separate_observables=True)

    def errors(model, rows):
        found = SimulatedDecoder(Design(graph_of("\n".join(model)))).run(rows).observables
        return (found != np.packbits(flips, axis=1, bitorder="little")).sum()

    assert (
        errors([*split, "error(0.5) D168 D169"], np.pad(shots, [(0, 0), (0, 1)])) < errors(dropped, shots) / 3
    )


def test_dropping_edges_is_advised_where_they_are_rare():
    star = "".join(f"error({0.01 if k <= 60 else 1e-8}) D0 D{k}\n" for k in range(1, 71))
    with pytest.raises(
        HeliosError, match=r"7 least likely edges have a total probability of only 7e-08\. Drop"
    ):
        graph_of(star)


@pytest.mark.parametrize(
    ("flags", "count", "advice", "mended"),
    [
        ("--window 10 --commit 5", 38, "Add --folded", "--window 10 --commit 5 --folded"),
        ("--rounds 9", 38, "add --folded", "--rounds 9 --folded"),
        ("--folded --window 4 --commit 2", 10**6, "--repeat", "--folded --window 4 --commit 2 --repeat 20"),
        (
            "",
            10**6,
            "Draw fewer rounds, with --folded and --repeat",
            "--folded --repeat 20 --window 4 --commit 2",
        ),
    ],
)
def test_show_advises_what_it_can_draw(flags, count, advice, mended, tmp_path, capsys):
    no_reset(count).to_file(tmp_path / "c.stim")
    command = f"show --circuit {tmp_path}/c.stim -o {tmp_path}/a.html"
    assert main(f"{command} {flags}".split()) == 1 and advice in capsys.readouterr().err
    assert main(f"{command} {mended}".split()) == 0


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("M 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(5000) rec[-1]", "Number the observables"),
        ("M 2000000\nDETECTOR rec[-1]", "Number the qubits"),
        ("M 0\nREPEAT 200000 {\nM 0\nDETECTOR rec[-1]\n}\nDETECTOR rec[-200001]", "must be unrolled"),
        ("REPEAT 2 {\nREPEAT 900000 {\nM(0.1) 0\nDETECTOR rec[-1]\n}\n}", "Only outermost loops"),
    ],
)
def test_a_limit_that_folding_cannot_lift_does_not_advise_it(text, remedy):
    with pytest.raises(HeliosError, match=remedy) as refusal:
        Graph.from_circuit(stim.Circuit(text), folded=True)
    assert "--folded" not in str(refusal.value)


def test_too_many_edges_for_the_array_are_refused_before_the_graph_is_built(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(limits, "SIGNAL_BITS", 200)
    memory(3, 9).to_file(tmp_path / "c.stim")
    edges = len(Graph.from_circuit(tmp_path / "c.stim").edges)
    with pytest.raises(
        HeliosError, match=f"has {edges} edges, and the dedicated array holds 200. Add --folded"
    ):
        generate(Design(Graph.from_circuit(tmp_path / "c.stim")), tmp_path / "d.il")
    line = f"generate --circuit {tmp_path}/c.stim -o {tmp_path}/d.il"
    monkeypatch.setattr(sources, "_gather", lambda _: pytest.fail("the graph was built"))
    assert main(line.split()) == 1 and f"has {edges} edges or more" in capsys.readouterr().err
