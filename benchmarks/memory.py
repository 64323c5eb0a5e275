"""Measures the most memory that the command takes."""

import subprocess
import sys

# A child of a benchmark would start with that one's peak, so a small parent comes between them.
_PARENT = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run_command(*words, pieces=(), cwd=None):
    """Returns the command's peak in MB, and what it printed. It gets `pieces` as its input."""
    command = [sys.executable, "-c", _PARENT, sys.executable, "-m", "gnuradio.kalmanfreq", *words]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=cwd) as child:
        child.stdin.writelines(pieces)
        printed = child.communicate()[0].decode()
    assert child.returncode == 0, printed
    return int(printed.split()[-1]) * 1024 / 1e6, printed
