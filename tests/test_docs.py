"""The examples in the docs run."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from argparse import ArgumentParser
from collections import defaultdict
from pathlib import Path
from string import Template
from textwrap import indent

import fastjsonschema
import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from benchmarks import references
from benchmarks.headlines import headlines
from helios_hdl import Design
from helios_hdl.cli.options import add_design
from helios_hdl.design.manifest.file import manifest_text
from helios_hdl.design.manifest.making import manifest_of
from helios_sim import simulate
from tests.support import ROOT, slow_except

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    """Blocks of `python` and `bash`. An `sh` block needs a board, a long time or the checkout."""
    return re.findall(r"(?ms)^```(python|bash)\n(.*?)^```", page.read_text())


# CI has no time for the slowest pages. Of those that run `plan`, it has calibration.md.
@pytest.mark.parametrize(
    "page",
    slow_except(
        [page for page in PAGES if examples(page)],
        long=[
            ROOT / "README.md",
            *(ROOT / f"docs/{name}.md" for name in ("tutorial", "planning", "paper", "surgery", "tiles")),
        ],
    ),
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    if "iverilog " in page.read_text() and not shutil.which("iverilog"):
        pytest.skip("Icarus Verilog is not installed")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    namespace = {}
    for language, code in examples(page):
        if language == "python":
            exec(code, namespace)
        else:
            done = subprocess.run(
                ["bash", "-e", "-o", "pipefail", "-c", code], capture_output=True, text=True
            )
            assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text()
    assert [
        link for link in re.findall(r"\]\((?!http|#)([^)#]+)", text) if not (page.parent / link).exists()
    ] == []
    assert re.findall(r"<!-- ([\w-]+) -->\n(?!\|)", text) == []


def test_the_readmes_figures_are_the_manuals():
    assert headlines() in (ROOT / "README.md").read_text(), "run `make docs FROM=code`"


def test_the_generated_references_are_current():
    manual = "".join(page.read_text() for page in PAGES)
    stale = [name for name, text in references.tables().items() if f"<!-- {name} -->\n{text}" not in manual]
    stale += [name for name, text in references.files().items() if (ROOT / "docs" / name).read_text() != text]
    assert not stale, "run `make docs FROM=code`"


def test_the_manuals_first_page_lists_every_other():
    listed = set(re.findall(r"\]\(([\w-]+\.md)\)", (ROOT / "docs" / "README.md").read_text()))
    assert listed == {page.name for page in PAGES} - {"README.md"}


@pytest.mark.parametrize("file", sorted(ROOT.glob("examples/*.toml")), ids=lambda file: file.name)
def test_an_example_design_loads_and_is_in_the_tutorial(file):
    assert Design.from_file(file).streams
    assert f"| `{file.name}` |" in (ROOT / "docs" / "tutorial.md").read_text()


def test_the_manual_quotes_the_crossing_as_the_example_has_it():
    (quoted,) = re.findall(r"(?ms)^```py\n(.*?)^```", (ROOT / "docs" / "amaranth.md").read_text())
    assert indent(quoted, " " * 8) in (ROOT / "examples" / "two_clocks.py").read_text()


@pytest.mark.parametrize("engine", slow_except(["amaranth", "verilator"], "amaranth"))
def test_the_papers_page_names_real_signals_and_files(engine, tmp_path):
    page = (ROOT / "docs" / "paper.md").read_text()
    simulate(Design.from_distance(3, pe="paper"), shots=1, engine=engine, vcd=tmp_path / "waves.vcd")
    scopes, signals = [], set()
    for keyword, *words in filter(None, map(str.split, (tmp_path / "waves.vcd").read_text().splitlines())):
        if keyword == "$scope":
            scopes.append(words[1])
        elif keyword == "$upscope":
            scopes.pop()
        elif keyword == "$var":
            signals.add(".".join([*scopes, words[3]]).partition("core.solver.")[2])
    named = set(re.findall(r"`((?:array|controller)\.[\w.]+)`", page))
    assert len(named) > 10 and named - signals == set()
    files = re.findall(r"`((?:dedicated|shared)/[\w/.]+)`", page)
    assert files and [name for name in files if not (ROOT / "helios_hdl/gateware" / name).exists()] == []


@pytest.mark.slow
def test_the_site_searches_when_it_is_opened_as_files(browser, tmp_path):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "-q", "-d", tmp_path], cwd=ROOT, check=True)
    # Checked before a browser could fetch one.
    assert not re.search(r'<script src="(https?:)?//', (tmp_path / "tutorial.html").read_text())
    browser.set_window_size(1400, 900)
    browser.get((tmp_path / "tutorial.html").as_uri())
    box = browser.find_element(By.NAME, "query")
    box.click()
    box.send_keys("AsyncFIFO")
    wait = WebDriverWait(browser, 60)
    wait.until(lambda _: browser.find_element(By.CSS_SELECTOR, ".md-search-result a[href*=amaranth]")).click()
    wait.until(lambda _: browser.current_url.startswith((tmp_path / "amaranth.html").as_uri()))
    assert browser.get_log("browser") == []


def test_the_published_schema_knows_every_key():
    published = json.loads((ROOT / "docs" / "manifest.schema.json").read_text())
    for options in ({}, {"window": 4, "commit": 2}, {"folded": True, "runtime_weights": True}):
        manifest = json.loads(
            manifest_text(manifest_of(Design.from_distance(3, **options).plan, axi=True, registers=True))
        )
        assert (
            fastjsonschema.validate(published, manifest, use_default=False).keys()
            == published["properties"].keys()
        )
    with pytest.raises(fastjsonschema.JsonSchemaException, match="passes"):
        fastjsonschema.validate(published, manifest | {"passes": "two"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_of_one_example_describe_one_decoder(page):
    """A reader who compares a prediction with the Verilog must not be comparing two different decoders."""
    parser = ArgumentParser(allow_abbrev=False, exit_on_error=False)
    add_design(parser)
    for block in re.findall(r"(?ms)^```(?:bash|sh)\n(.*?)^```", page.read_text()):
        variables, designs = dict(re.findall(r'(?m)^(\w+)="(.*)"$', block)), defaultdict(list)
        for line in re.findall(
            r"helios (?:generate|bundle|simulate|predict|synth|bitstream|show) (.*)", block
        ):
            words = shlex.split(Template(line).safe_substitute(variables), comments=True)
            options = vars(parser.parse_known_args(words)[0]) | {"length": None, "repeat": None}
            if options["design"]:
                continue
            designs[options["circuit"], options["distance"]].append(options)
        assert all(each == found[0] for found in designs.values() for each in found), block
