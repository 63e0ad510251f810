import json

import pytest

from sparsescope.daemon.cli import main


@pytest.fixture
def analyze(capsys):
    """Runs the command in this process, and gives its message, or else its refusal."""

    def run(*words):
        status = main(["analyze", *map(str, words), "--json"])
        output, errors = capsys.readouterr()
        return errors if status else json.loads(output)

    return run
