"""The notebooks and the code in the manual are run."""

import os
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import bec_jumps as bj
from bec_jumps.cli.app import commands, main
from bec_jumps.cli.settings import schema

PROJECT = Path(__file__).parents[1]
PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]


def command_lines(code):
    return [shlex.split(line, comments=True)[1:] for line in code.splitlines() if line.startswith("bec-jumps ")]


@pytest.mark.parametrize("path", sorted(PROJECT.glob("examples/*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    stored = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in stored.cells if cell.cell_type == "code"), "run make notebooks"
    assert "image/png" in str(stored) and path.stat().st_size < 250_000
    client = NotebookClient(stored, timeout=300, resources={"metadata": {"path": tmp_path}})
    notebook = client.execute(env={name: value for name, value in os.environ.items() if name != "MPLBACKEND"})
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not re.search("DISAGREE|AccuracyWarning|UnitsWarning", str(outputs))


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_page(page, tmp_path, monkeypatch, capsys):
    """Runs `python` and `sh` blocks in order. A block that begins with "# name.ext" is saved as that file.

    The commands of a `console` block are slow, so they are only parsed.
    """
    matplotlib.use("agg")
    shutil.copytree(PROJECT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if named := re.match(r"# (\S+\.(?:toml|csv))\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for words in command_lines(code):
                assert main(words) == 0, words
        elif language == "console":
            for name, *arguments in command_lines(code):
                commands.commands[name].make_context(name, arguments)
    assert "DISAGREE" not in capsys.readouterr().out
    if page.name == "README.md":
        pictured = np.genfromtxt(PROJECT / "analysis/figures/overview-moments.csv", delimiter=",", names=True)
        np.testing.assert_allclose(names["times"], pictured["time_s"])
        np.testing.assert_allclose(names["exact"].n0_mean, pictured["rateequation_n0_mean"], rtol=1e-5)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings], name


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_transition_that_is_compared_with_a_measurement():
    gas = bj.Gas(
        atoms=40_000, species="Rb87", trap_hz=(132, 132, 373), temperature_nk="0.915 Tc", scattering_length_nm=5.3
    )
    with pytest.warns(bj.AccuracyWarning, match="threshold"):
        start = bj.solve_kinetics(gas, [0, 1e-4], spread=False).isel(time=0)
    assert start.condensate_fraction.item() == pytest.approx(0.01, abs=5e-4)


def test_every_name_key_and_command_is_in_the_manual():
    api, settings = ((PROJECT / "docs" / name).read_text(encoding="utf-8") for name in ("api.md", "settings.md"))
    assert [name for name in bj.__all__ if name not in api] == []
    keys = {key for section in schema.Section.__subclasses__() for key in section.model_fields}
    assert [word for word in (*keys, *commands.commands) if word not in settings] == []
