"""A processor's decoder on the simulated board."""

import pytest

from helios_boards import Host
from helios_hdl import Design, HeliosError, generate
from helios_hdl.cli import main
from helios_sim import Session
from tests.boards.simulated_board import simulated_board
from tests.processor.support import garbled, processor, random_run

pytestmark = [pytest.mark.slow, pytest.mark.long]


def modelled(design, beats, writes=None):
    with Session(design, round_period=1000) as session:
        if writes:
            session.write_weights(writes)
        return [session.push(**beat) for beat in beats]


def joined(pushes):
    return [report for reports in pushes for report in reports]


@pytest.fixture(scope="module")
def board():
    design = processor(1, 2, runtime_weights=True)
    with simulated_board(design) as cable:
        yield design, cable


def test_every_report_comes_back(board):
    design, cable = board
    noisy = random_run(design, 1, 150, "uniform:0.01")[1]
    # Measuring every cell in every round gives the most reports.
    flood = [{"operations": 5 | 6 << 5}] * 40 + [{"last": 1}]
    beats = garbled(design, noisy, 1, 0.02) + flood + [{"last": 1}]
    with Host(cable.port, design, timeout=20) as host:
        assert host.push_all(beats) == joined(modelled(design, beats))
        assert host.push_all([]) == []


def test_a_report_is_at_most_one_push_late(board):
    design, cable = board
    beats = random_run(design, 2, 25)[1]
    expected = modelled(design, beats)
    with Host(cable.port, design, timeout=20) as host:
        found = [host.push(**beat) for beat in beats]
    assert joined(found) == joined(expected)
    assert all(len(joined(found[: k + 1])) >= len(joined(expected[:k])) for k in range(len(beats)))


def test_weights_are_written_between_runs(board):
    design, cable = board
    beats = random_run(design, 3, 60, "uniform:0.02")[1]
    ports = design.plan.ports
    edges = ports.config_ranges["edge"]
    writes = [
        ports.config.const({"weight": 2 + 7 * edge % 13, "edge": edge, "apply": edge == edges[-1]}).as_bits()
        for edge in edges
    ]
    expected = joined(modelled(design, beats, writes))
    assert expected != joined(modelled(design, beats))
    with Host(cable.port, design, timeout=20) as host:
        host.push_all(beats[:7])
        with pytest.raises(HeliosError, match="First end the run"):
            host.write_weights(writes)
        host.push(last=1)
        host.write_weights(writes)
        assert host.push_all(beats) == expected


def test_a_damaged_request_is_sent_again_and_a_lost_reply_is_told(board):
    design, cable = board
    beats = random_run(design, 4, 20)[1]
    expected = joined(modelled(design, beats))

    def damage_once(direction):
        def damage(content):
            setattr(cable, direction, lambda content: content)
            return content[:1] + b"\x55" + content[1:]

        setattr(cable, direction, damage)

    with Host(cable.port, design, timeout=2) as host:
        damage_once("to_board")
        assert host.push_all(beats) == expected
        damage_once("to_host")
        with pytest.raises(HeliosError, match="start the run again"):
            host.push_all(beats[:10])
        assert host.push_all(beats) == expected


def test_a_processor_takes_no_shots(board, tmp_path, capsys):
    design, cable = board
    generate(design, tmp_path / "decoder.v")
    with Host(cable.port, tmp_path / "decoder.json", timeout=20) as host:
        for call in (lambda: host.run([[0]]), host.predict, host.experiment):
            with pytest.raises(HeliosError, match=r"Host\.push"):
                call()
        with pytest.raises(HeliosError, match="no field 'detectors'"):
            host.push(detectors=1)
        with pytest.raises(HeliosError, match="must be a dict"):
            host.push_all([1])
        assert host.push(last=1)[-1]["last"]
    assert main(
        ["run", "--manifest", str(tmp_path / "decoder.json"), "--port", cable.port, "--timeout", "20"]
    )
    assert "Host.push" in capsys.readouterr().err


def test_another_decoder_takes_no_beats():
    design = Design.from_distance(3)
    with simulated_board(design) as cable, Host(cable.port, design, timeout=20) as host:
        with pytest.raises(HeliosError, match="shots, with run"):
            host.push(last=1)
