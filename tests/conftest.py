import json
import shlex
from pathlib import Path

import matplotlib
import pytest

from betcast.cli import main

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data, which is kept beside the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data is not in ../shared/data, and cannot be distributed")
    return folder


@pytest.fixture
def command(capsys, tmp_path):
    """Run `betcast` on a file with the given content, and return its JSON or its text."""

    def run(content, options="", *, verb="compare", text=False):
        path = content
        if not isinstance(content, Path):
            path = tmp_path / "data"
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        columns = "--outcome y" + " --benchmark p --challenger q" * (verb == "compare")
        status = main(
            [verb, str(path), *shlex.split(f"{columns} {options}"), *["--json"] * (not text)]
        )
        out, err = capsys.readouterr()
        if status:
            assert (out, err.count("\n")) == ("", 1)
            raise SystemExit(err)
        assert not err
        return out if text else json.loads(out, parse_constant=pytest.fail)

    return run
