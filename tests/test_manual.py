"""The notebooks and the code in the manual are run."""

import os
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import nbformat
import pytest
from nbclient import NotebookClient

import bec_jumps as bj
from bec_jumps.cli.app import commands, main
from bec_jumps.cli.settings import schema

PROJECT = Path(__file__).parents[1]
PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]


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
    """Runs `python` and `sh` blocks in order. A block that begins with "# name.ext" is saved as that file."""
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
            for line in code.splitlines():
                if line.startswith("bec-jumps "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line
    assert "DISAGREE" not in capsys.readouterr().out
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_every_name_key_and_command_is_in_the_manual():
    api, settings = ((PROJECT / "docs" / name).read_text(encoding="utf-8") for name in ("api.md", "settings.md"))
    assert [name for name in bj.__all__ if name not in api] == []
    keys = {key for section in schema.Section.__subclasses__() for key in section.model_fields}
    assert [word for word in (*keys, *commands.commands) if word not in settings] == []
