"""A compile cache that is damaged, or cannot be written, does not stop a run."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import betcast as bc
process = bc.BettingProcess(strategy=bc.AGRAPA())
print(process.run(outcomes=[1, 0, 1] * 70_000, benchmark=0.2, challenger=0.6).log_e_value)
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))"


def run(folder, before="", **settings):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    words = [sys.executable, "-W", "error", "-c", before + PROGRAM]
    done = subprocess.run(
        words, env=environment | settings, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
    return float(done.stdout)


def test_a_damaged_cache_is_written_again(tmp_path):
    expected = run(tmp_path)
    (index,), (code,) = tmp_path.rglob("*.nbi"), tmp_path.rglob("*.nbc")
    written = code.stat().st_mtime_ns
    assert (run(tmp_path), code.stat().st_mtime_ns) == (expected, written)
    sound = code.read_bytes()
    for file, content in [(index, b"\x80"), (code, sound[:200] + bytes(2000) + sound[2200:])]:
        file.write_bytes(content)
        assert run(tmp_path) == expected
        assert file.read_bytes() != content


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_a_cache_that_cannot_be_written(tmp_path):
    assert run(tmp_path, FULL_DISK) == pytest.approx(run(tmp_path, BETCAST_NO_COMPILE="1"))
