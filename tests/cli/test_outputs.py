"""Each file that betcast writes is replaced whole, or not at all."""

import errno
import os

import pytest

import betcast as bc

TABLE = "y,p,q\n" + "1,0.4,0.7\n0,0.5,0.2\n" * 10
EARLIER = b"the earlier file"


@pytest.fixture
def full_disk(monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fail)


def earlier_file(folder, name):
    path = folder / "out" / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(EARLIER)
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.usefixtures("full_disk")
@pytest.mark.parametrize("option", ["--plot a.png", "--plot a.svg", "--report a.html"])
def test_a_failed_write_leaves_the_commands_earlier_file(option, command, tmp_path):
    flag, name = option.split()
    path = earlier_file(tmp_path, name)
    with pytest.raises(SystemExit, match=f"out/{name}: No space left"):
        command(TABLE, f"{flag} {path}")
    assert contents(path.parent) == {name: EARLIER}


@pytest.mark.usefixtures("full_disk")
def test_a_failed_write_leaves_an_earlier_page_or_monitor(tmp_path):
    path = earlier_file(tmp_path, "kept")
    result = bc.compare(outcomes=[1, 0], benchmark=0.5, challenger=[0.7, 0.2])
    for write in (result.to_html, bc.BettingProcess().monitor().save):
        with pytest.raises(OSError, match="No space left"):
            write(path)
        assert contents(path.parent) == {"kept": EARLIER}


def test_a_failure_to_draw_the_report_leaves_the_picture_too(command, tmp_path, monkeypatch):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr("betcast.cli.outputs.as_html", fail)
    plot, report = earlier_file(tmp_path, "a.png"), earlier_file(tmp_path, "a.html")
    with pytest.raises(SystemExit, match="not enough memory"):
        command(TABLE, f"--plot {plot} --report {report}")
    assert contents(plot.parent) == {"a.png": EARLIER, "a.html": EARLIER}


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("a.PNG", b"\x89PNG"),
        ("a.pdf", b"%PDF"),
        ("a.jpg", b"\xff\xd8"),
        ("a" * 251 + ".eps", b"%!"),
    ],
    ids=["png", "pdf", "jpg", "the longest name"],
)
def test_a_picture_has_the_format_of_its_ending(name, start, command, tmp_path):
    path = earlier_file(tmp_path, name)
    command(TABLE, f"--plot {path}")
    assert contents(path.parent).keys() == {name}
    assert path.read_bytes().startswith(start)
