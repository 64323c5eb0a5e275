"""The command on a live pipe, at a signal, and on a full disk."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from signals.carrier import carrier
from test_command import in_empty_folder  # noqa: F401


def start(words, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "gnuradio.kalmanfreq", *words.split()],
        env={k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"},
        start_new_session=True,
        **{"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        | options,
    )


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("output", ["-", "track.csv"])
def test_rows_come_while_the_pipe_is_open_and_a_signal_finishes_the_outputs(number, output, rng):
    words = f"track - --format cf32 --samp-rate 8k --update-rate 10 -o {output}"
    words += " --plot a.png --derotated a"
    with (
        open("track.csv" if output == "-" else "summary.txt", "wb") as out,
        start(words, stdout=out) as child,
    ):
        child.stdin.write(carrier(np.full(4000, 700.0), 8e3, 50, rng).tobytes() + b"odd")
        child.stdin.flush()
        wait_for(
            lambda: Path("track.csv").exists() and Path("track.csv").read_text().count("\n") == 6
        )
        os.killpg(child.pid, number)
        assert child.wait(60) == 0
        summary = child.stderr.read().decode() if output == "-" else Path("summary.txt").read_text()
    assert "median 700" in summary or "median 699.9" in summary
    assert Path("a.png").stat().st_size > 10_000
    assert Path("a.sigmf-data").stat().st_size == 4000 * 8


def test_an_output_whose_draft_was_deleted_is_reported():
    with start("track - --format cf32 --samp-rate 8k --plot a.png") as child:
        child.stdin.write(np.ones(8000, np.complex64).tobytes())
        child.stdin.flush()
        wait_for(lambda: list(Path().glob(".a.png.*.part")))
        next(Path().glob(".a.png.*.part")).unlink()
        said = child.communicate(timeout=60)[1].decode()
    assert child.returncode == 2
    assert "a.png: No such file" in said


@pytest.mark.parametrize("kill", [os.killpg, os.kill])
def test_ctrl_c_in_a_batch_starts_no_further_file(kill):
    names = [f"{k}.cf32" for k in range(3 * os.cpu_count())]
    for name in names:
        with open(name, "wb") as file:
            file.truncate(1 << 36)  # It is a hole, which takes no room and long to read.
    with start(f"track {' '.join(names)} --samp-rate 1M --modulation cw -o tracks") as child:
        wait_for(lambda: len(list(Path().glob("tracks/.*.part"))) == os.cpu_count())
        kill(child.pid, signal.SIGINT)
        assert child.wait(30) == 130
        assert child.stderr.read() == b""
    assert list(Path("tracks").iterdir()) == []


@pytest.mark.parametrize("flags", ["", "-o -", "-o /dev/full"])
def test_a_full_disk_gives_one_line(flags):
    np.ones(80_000, np.complex64).tofile("x.cf32")
    with (
        open("/dev/full", "wb") as full,
        start(f"track x.cf32 --samp-rate 8k {flags}", stdout=full) as child,
    ):
        said = child.stderr.read().decode()
    assert child.returncode == 2
    assert "No space left" in said
    assert "Traceback" not in said and "Exception" not in said
