import csv
import io
from typing import NamedTuple

import pytest

from polygen_graph.cli import main
from tests.report.conftest import garden, garden_files  # noqa: F401


class Outcome(NamedTuple):
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))


@pytest.fixture
def polygen(neo4j_server, capsys, tmp_path, monkeypatch):
    """Run a command in a folder of its own, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, stdin=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(stdin))
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        outcome = Outcome(*capsys.readouterr())
        assert exit.value.code == status, outcome.err
        return outcome

    return run
