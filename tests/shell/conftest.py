import pytest

from geomech import analyses
from geomech.cli import main
from tests.shell.toy import Toy


@pytest.fixture
def toy(monkeypatch):
    """Every model runs as the toy analysis. Gives the list of the stages that were solved."""
    solved = []
    monkeypatch.setattr(analyses, "analysis_class", lambda name: Toy)
    monkeypatch.setattr(Toy, "before", staticmethod(solved.append))
    return solved


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command in a scratch folder, and gives its exit code, output and messages."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        with pytest.raises(SystemExit) as leaving:
            main([str(word) for word in words])
        return leaving.value.code, *capsys.readouterr()

    return call
