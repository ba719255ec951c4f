import pytest
import stim

from helios_hdl import Graph, HeliosError
from tests.support import memory

SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "latin-1 comment": lambda text: f"# café\n{text}".encode("latin-1"),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(form, tmp_path):
    circuit, path = memory(), tmp_path / "mon expérience"
    model = circuit.detector_error_model(decompose_errors=True)
    for content, load in ((circuit, Graph.from_circuit), (model, Graph.from_detector_error_model)):
        path.write_bytes(SAVED[form](f"{content}\n"))
        assert load(path) == load(content)


@pytest.mark.parametrize(
    ("content", "load", "message"),
    [
        (
            b"H 0\nM 0",
            Graph.from_detector_error_model,
            "is a Stim circuit, not a detector error model. Give it as --circuit",
        ),
        (
            b"error(0.1) D0",
            Graph.from_circuit,
            "is a Stim detector error model, not a circuit. Give it as --dem",
        ),
        (b"error(0.1", Graph.from_detector_error_model, "is not a Stim detector error model"),
        (b"error[tag", Graph.from_detector_error_model, "is not a Stim detector error model"),
        (bytes(range(256)), Graph.from_circuit, "binary file"),
        (b"H 0\nM 0\nDETECTOR rec[-1]", Graph.from_circuit, "non-deterministic detectors"),
        (b"M 0\nDETECTOR rec[-2]", Graph.from_circuit, "Stim cannot derive"),
        (b"REPEAT 1 {\n" * 100_000, Graph.from_circuit, "levels of repeat blocks"),
    ],
    ids=range(8),
)
def test_refusals(content, load, message, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(HeliosError, match=message):
        load(tmp_path / "file")


def test_a_circuit_keeps_every_digit_of_its_probabilities():
    graph = Graph.from_circuit(stim.Circuit("M(0.123456789) 0\nDETECTOR rec[-1]"))
    assert graph.edges[0].probability == 0.123456789
