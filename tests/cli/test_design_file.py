import json
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from helios_hdl import Design, Graph, HeliosError, HeliosWarning, generate
from helios_hdl.base.durations import cycles_in
from helios_hdl.cli import main
from helios_hdl.design.file.writer import record_of
from helios_hdl.design.manifest.making import fingerprint_of
from helios_sim import read_sweep
from tests.support import helios, memory

CIRCUIT = memory(3, 8, 0.01, "repetition_code:memory")
STREAM = "--folded --window 6 --commit 3 --max-weight 9"
TEXT = 'circuit = "in/m.stim"\nfolded = true\nwindow = 6\ncommit = 3\nmax_weight = 9\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    CIRCUIT.to_file("in/m.stim")
    Path("d.toml").write_text(TEXT)


def run(line, capsys):
    assert main([*line.split(), "--json"]) == 0, capsys.readouterr().err
    return json.loads(capsys.readouterr().out)


def refusal(line, capsys):
    assert main(line.split()) == 1
    (message,) = capsys.readouterr().err.splitlines()
    return message


def recorded(design, name="r"):
    ((path, text),) = record_of(design, Path(name)).items()
    path.write_text(text)
    return path


def test_a_file_is_the_same_as_its_flags_and_flags_override_it(capsys):
    flags = f"simulate --shots 200 --circuit in/m.stim {STREAM}"
    assert run("simulate --shots 200 --design d.toml", capsys) == run(flags, capsys)
    other = run("simulate --shots 200 --design d.toml --window 8", capsys)
    assert other == run(f"{flags} --window 8", capsys) != run(flags, capsys)


def test_a_builds_record_gives_the_same_verilog_from_any_folder(capsys, monkeypatch):
    facts = run(f"generate --circuit in/m.stim {STREAM} --measurements --axi --top qec -o out/a.v", capsys)
    assert facts["design"] == "out/a.toml"
    assert tomllib.loads(Path("out/a.toml").read_text())["circuit"] == "../in/m.stim"
    monkeypatch.chdir("in")
    run("generate --design ../out/a.toml -o b.v", capsys)
    assert Path("b.v").read_text() == Path("../out/a.v").read_text()


@pytest.mark.parametrize(
    "design",
    [
        lambda: Design.from_distance(3),
        lambda: Design.from_distance(3, 7, max_weight=8, spread=0.5, spread_seed=4, correction=1),
        lambda: Design.from_distance(3, 50, window=4, commit=2, pe="paper", fifo_depth=3),
        lambda: Design.from_distance(3, 5, folded=True, confidence=True),
        lambda: Design(Graph.from_circuit("in/m.stim", time_axis=0), correlated=True, hint_strength=0),
        lambda: Design(Graph.from_circuit("in/m.stim"), folded=True, window=4, commit=2, repeat=30),
        lambda: Design(Graph.from_detector_error_model("h.dem", drop_hyperedges=True)),
    ],
)
@pytest.mark.filterwarnings("error:.*written beside")
def test_a_record_holds_every_option(design):
    Path("h.dem").write_text("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.01) D2 D3 D4")
    design = design()
    again = Design.from_file(recorded(design))
    assert fingerprint_of(again.plan) == fingerprint_of(design.plan)
    assert again.plan.ports.description == design.plan.ports.description


def test_a_users_own_file_is_never_replaced(capsys):
    assert run("generate --design d.toml -o d.v", capsys)["design"] == "d.used.toml"
    assert run("generate --design d.toml --window 7 -o d.v", capsys)["design"] == "d.used.toml"
    assert Path("d.toml").read_text() == TEXT and Design.from_file("d.used.toml").window == 7
    edited = Path("d.used.toml").read_text() + "# Mine now.\n"
    Path("d.used.toml").write_text(edited)
    assert "you wrote or edited both" in refusal("generate --design d.toml -o d.v", capsys)
    assert "overwrite the input" in refusal("predict --design d.toml --in d.v --out d.toml", capsys)
    assert (Path("d.toml").read_text(), Path("d.used.toml").read_text()) == (TEXT, edited)


def test_a_changed_circuit_is_noticed_and_a_changed_comment_is_not(capsys):
    recorded(Design.from_file("d.toml"))
    Path("in/m.stim").write_bytes(f"# Monday\n\n{CIRCUIT}  # end\n".replace("\n", "\r\n").encode("utf-16"))
    run("simulate --design r.toml --shots 1", capsys)
    Path("in/m.stim").write_text(str(CIRCUIT).replace("0.01", "0.02", 1))
    assert "r.toml, line 11: in/m.stim has changed" in refusal("simulate --design r.toml", capsys)
    assert "has changed" in refusal("sweep --design r.toml -o s.csv", capsys)
    memory().to_file("in/m.stim")
    assert main(["simulate", "--design", "r.toml", "--shots", "1", "--circuit", "in/m.stim"]) == 0
    assert "was written beside the decoder" in capsys.readouterr().err


def test_a_record_of_a_circuit_with_no_file_checks_the_one_that_it_is_given():
    generate(Design(Graph.from_circuit(CIRCUIT)), "a.v")
    with pytest.raises(HeliosError, match="names no circuit"):
        Design.from_file("a.toml")
    assert Design.from_file("a.toml", circuit=CIRCUIT).graph == Graph.from_circuit(CIRCUIT)
    with pytest.warns(HeliosWarning, match="was written beside the decoder"):
        Design.from_file("a.toml", circuit=memory())


def test_a_pipe_is_not_recorded_as_a_path():
    with Path("in/m.stim").open() as circuit:
        assert helios("generate --circuit /dev/stdin -o a.v", stdin=circuit).returncode == 0
    assert "circuit" not in tomllib.loads(Path("a.toml").read_text())


def test_an_odd_name_stays_text():
    name = 'in/a "b"\nwindow = 2 # \\ é.stim'
    CIRCUIT.to_file(name)
    design = Design.from_file(recorded(Design(Graph.from_circuit(name))))
    assert design.window is None and design.source.path.samefile(name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_reads_the_same(encoding):
    text = "# Größe\n" + TEXT.replace('"in/m.stim"', r"'in\m.stim'")
    Path("w.toml").write_bytes(text.rstrip().replace("\n", "\r\n").encode(encoding))
    assert Design.from_file("w.toml") == Design.from_file("d.toml")


def test_overrides_take_out_what_they_replace():
    Path("d.toml").write_text(TEXT + "correlated = true\npasses = 1\nrepeat = 20\n")
    design = Design.from_file("d.toml", correlated=False, rounds=12)
    assert design == replace(Design.from_file("d.toml"), correlated=False, passes=2, repeat=None, length=12)
    with pytest.raises(HeliosError, match="The nearest is 'window'"):
        Design.from_file("d.toml", windo=3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("corelated = true", "no key 'corelated'. The nearest is 'correlated'"),
        ("fifo-depth = 4", "The nearest is 'fifo_depth'"),
        ("length = 4", "The nearest is 'rounds'"),
        ('fifo_depth = "4"', "fifo_depth must be a whole number, with no quotes, not '4'"),
        ("fifo_depth = true", "must be a whole number"),
        ("fifo_depth = 0", "FIFO depth must be a whole number from 1"),
        ('erasures = "no"', "must be true or false"),
        ("erasures = True", "a switch in lower case"),
        ("shots = 5", "Give that to the command as a flag"),
        ('top = ""', "is empty"),
        ("window = 7", "Give each key once"),
        ('top = "a\\qb"', "forward slashes"),
        ("[decoder]", "has no tables"),
        ("passes = 1", "no effect without correlated"),
        ("distance = 3", "has circuit and distance"),
        ('round_time = "1"', "not a number with a unit"),
        ("clock = nan", "must be from 1 to 2000"),
        ("format = 2\nnew_key = 1", "of format 1, not 2"),
    ],
)
def test_a_mistake_is_named_with_its_line(line, message, capsys):
    Path("d.toml").write_text(f"{TEXT}{line}\n")
    found = refusal("generate --design d.toml -o a.v", capsys)
    assert "d.toml, line 6: " in found and message in found


@pytest.mark.parametrize(
    ("old", "new", "line"), [("commit = 3", "commit = 9", 4), ("commit = 3", "", 3), ("= 9", "= 0", 5)]
)
def test_values_that_do_not_go_together_are_named_with_a_line(old, new, line, capsys):
    Path("d.toml").write_text(TEXT.replace(old, new))
    assert f"d.toml, line {line}: " in refusal("simulate --design d.toml", capsys)


def test_a_round_time_is_never_ignored(capsys):
    Path("d.toml").write_text(TEXT + 'round_time = "50ns"\n')
    assert "only one is given" in refusal("simulate --design d.toml", capsys)
    assert run("simulate --design d.toml --clock 400 --shots 5", capsys)["round_period"] == 20


def test_missing_files(capsys):
    Path("d.toml").write_text(TEXT.replace("m.stim", "n.stim"))
    assert "line 1: there is no file in/n.stim. Did you mean m.stim?" in refusal(
        "simulate --design d.toml", capsys
    )
    assert "Cannot read e.toml" in refusal("simulate --design e.toml", capsys)
    assert "not TOML" in refusal("simulate --design in/m.stim", capsys)
    assert "Say what to decode" in refusal("simulate", capsys)


def test_the_round_time_and_the_clock_set_the_period_and_reach_the_record(capsys):
    assert cycles_in("1.1us", 50) == cycles_in("1100 ns", 50.0) == 55
    Path("d.toml").write_text(TEXT + 'clock = 50\nround_time = "0.1µs"\n')
    run("bundle --design d.toml -o b", capsys)
    assert "20.000" in Path("b/helios_decoder.xdc").read_text()
    expected = run(f"simulate --shots 50 --circuit in/m.stim {STREAM} --round-period 5", capsys)
    assert run("simulate --shots 50 --design b/helios_decoder.toml", capsys) == expected


def test_a_sweep_and_a_picture_take_a_design(capsys):
    recorded(Design.from_file("d.toml"))
    run("sweep --design r.toml --shots 100 --workers 1 -o a.csv", capsys)
    run(f"sweep --circuit in/m.stim {STREAM} --mode plain --shots 100 --workers 1 -o b.csv", capsys)
    assert [t.report for t in read_sweep("a.csv").values()] == [
        t.report for t in read_sweep("b.csv").values()
    ]
    run("show --design d.toml -o a.html", capsys)
    run(f"show --design {recorded(Design.from_distance(3))} -o a.html", capsys)
