import pytest

from bec_jumps.cli.app import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        return capsys.readouterr()

    return command


@pytest.fixture
def blank_figures(monkeypatch):
    """For tests of the data alone. Figures are still built, but not rendered, which is half the cost of a small run."""
    monkeypatch.setattr("bec_jumps.results.plots.axes.save_figure", lambda figure, path: path.write_bytes(b""))
