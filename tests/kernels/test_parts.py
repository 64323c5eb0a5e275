"""Runs the C++ tests in tests/parts, which reach the kernels' parts one by one."""

import subprocess
from pathlib import Path

import pytest
from gnuradio import kalmanfreq

PROGRAM = Path(kalmanfreq.__file__).parents[3] / "tests/parts/part_tests"
SOURCES = sorted(path.name for path in (Path(__file__).parents[1] / "parts").glob("test_*.cc"))


@pytest.mark.parametrize("source", SOURCES)
def test_parts(source):
    done = subprocess.run([PROGRAM, f"--source-file=*/{source}"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert " 0 passed" not in done.stdout
