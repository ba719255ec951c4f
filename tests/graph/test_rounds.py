import re

import pytest
import stim

from helios_hdl import Graph, HeliosError, HeliosWarning
from tests.support import graph_of, memory

pytestmark = pytest.mark.filterwarnings("error")

LINE = "repetition_code:memory"


def rewritten(circuit, form):
    """With each detector's (x, y, t) or (x, t) written as `form` says."""

    def point(found):
        x, *y, t = found[1].split(", ")
        return f"DETECTOR({form.format(x=x, y=''.join(y), t=t)})"

    return stim.Circuit(re.sub(r"DETECTOR\((.*?)\)", point, str(circuit.flattened())))


@pytest.mark.slow
@pytest.mark.parametrize("rounds", [2, 5, 12])
@pytest.mark.parametrize(
    ("code", "form", "axis"),
    [
        (LINE, "{x}, {t}", 1),
        (LINE, "{t}, {x}", 0),
        (LINE, "{t}, 0, {x}", 0),
        (LINE, "{t}", 0),
        ("surface_code:rotated_memory_z", "{t}, {x}, {y}", 0),
        ("surface_code:rotated_memory_z", "{x}, {t}, {y}", 1),
        ("surface_code:rotated_memory_x", "{x}, {y}, 0, {t}", 3),
        ("surface_code:unrotated_memory_z", "{t}, {x}, {y}", 0),
        ("surface_code:rotated_memory_z", "{x}, {y}, {y}, {t}", 3),
        ("surface_code:rotated_memory_z", "{x}, {y}, {t}, {x}", 2),
    ],
)
def test_the_time_axis_is_found_in_a_circuit_and_in_its_model(code, form, axis, rounds):
    usual = memory(5, rounds, code=code)
    circuit = rewritten(usual, form)
    model = circuit.detector_error_model(decompose_errors=True)
    for graph in (Graph.from_circuit(circuit), Graph.from_detector_error_model(model)):
        assert (graph.time_axis, graph.rounds) == (axis, Graph.from_circuit(usual).rounds)


def test_one_round_whose_rows_come_in_order_is_one_beat():
    grid = "".join(f"detector({d % 4}, {d // 4}, 0) D{d}\n" for d in range(16))
    assert (
        len(graph_of(grid).rounds)
        == len(graph_of("detector(0) D0\ndetector(1) D1\ndetector(2) D2").rounds)
        == 1
    )


def test_a_model_in_the_order_of_space_keeps_its_beats_and_says_so():
    model = "".join(
        f"detector({d // 5}, {d % 5}) D{d}\nerror(0.1) D{d // 5 * 5 % 15 + d % 5}\n" for d in range(20)
    )
    with pytest.warns(HeliosWarning, match="Coordinate 1 is taken as time.*--time-axis"):
        assert len(graph_of(model).rounds) == 5
    assert [len(graph_of(model, time_axis=axis).rounds) for axis in (0, 1)] == [4, 5]


def test_detectors_with_fewer_coordinates():
    assert graph_of("error(0.1) D0 D2").rounds == ((0, 1, 2),)
    assert graph_of("detector(0, 0, 1, 7) D0\ndetector D1\ndetector(5, 0) D2").rounds == ((2,), (0, 1))


@pytest.mark.parametrize(
    ("model", "message"), [("detector(1, 2) D0", "from 0 to 1"), ("detector D0", "no coord")]
)
def test_an_axis_that_is_not_there(model, message):
    with pytest.raises(HeliosError, match=message):
        graph_of(model, time_axis=2)
