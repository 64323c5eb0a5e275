"""The command on a live pipe, at a signal, and on a full disk."""

import os
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from flowgraph import wait_until
from signals.carrier import carrier
from test_command import in_empty_folder  # noqa: F401

STOPS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


@contextmanager
def start(words, ignored=(), most_bytes=resource.RLIM_INFINITY, **options):
    """Runs the command as a terminal would, and leaves no process behind."""

    def prepare():
        # A shell's background job ignores Ctrl-C, and its children would too.
        for number in STOPS:
            signal.signal(number, signal.SIG_IGN if number in ignored else signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    with subprocess.Popen(
        [sys.executable, "-m", "gnuradio.kalmanfreq", *words.split()],
        env={k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"},
        start_new_session=True,
        preexec_fn=prepare,
        **{"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        | options,
    ) as child:
        try:
            yield child
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


@pytest.mark.parametrize("number", STOPS)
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
        wait_until(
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
        wait_until(lambda: list(Path().glob(".a.png.*.part")))
        next(Path().glob(".a.png.*.part")).unlink()
        said = child.communicate(timeout=60)[1].decode()
    assert child.returncode == 2
    assert "a.png: No such file" in said


def endless(count):
    """Returns the words that track so many files, which take no room and long to read."""
    names = [f"{k}.cf32" for k in range(count)]
    for name in names:
        with open(name, "wb") as file:
            file.truncate(1 << 36)
    Path("tracks").mkdir()
    return f"track {' '.join(names)} --samp-rate 1M --modulation cw -o tracks"


def drafts():
    return sum(path.stat().st_size > 0 for path in Path().glob("tracks/.*.part"))


@pytest.mark.parametrize("number", STOPS)
@pytest.mark.parametrize(
    ("kill", "is_batch"), [(os.killpg, True), (os.kill, True), (os.kill, False)]
)
def test_a_signal_leaves_no_draft_and_starts_no_further_file(kill, is_batch, number):
    with start(endless(3 * os.cpu_count() if is_batch else 1)) as child:
        wait_until(lambda: drafts() == (os.cpu_count() if is_batch else 1))
        kill(child.pid, number)
        assert child.wait(30) == 128 + number
        assert child.stderr.read() == b""
    assert list(Path("tracks").iterdir()) == []


def test_under_nohup_a_hang_up_is_ignored():
    with start(endless(1), ignored=[signal.SIGHUP]) as child:
        wait_until(drafts)
        for number in (signal.SIGHUP, signal.SIGTERM):
            os.kill(child.pid, number)
        assert child.wait(30) == 128 + signal.SIGTERM


def test_a_live_track_that_fills_the_disk_ends_with_a_whole_row(rng):
    with start("track - --format cf32 --samp-rate 8k -o a.csv", most_bytes=5000) as child:
        said = child.communicate(carrier(np.full(8000, 700.0), 8e3, 50, rng).tobytes())[1]
    assert (child.returncode, said.count(b"\n")) == (2, 1)
    text = Path("a.csv").read_text()
    assert 4800 < len(text) <= 5000
    assert text.endswith(",1\n")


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
