"""The command, run in this process."""

import sys
from unittest import mock

import pytest

from stjax.cli import main as cli


@pytest.fixture
def stjax(monkeypatch, tmp_path, capsys):
    """Run the command in this process, and return its exit status and output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli, "gc", mock.Mock())
    monkeypatch.setattr(cli, "_keep_compiled_programs", lambda: None)

    def run(*args):
        monkeypatch.setattr(sys, "argv", ["stjax", *map(str, args)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, capsys.readouterr().out

    return run
