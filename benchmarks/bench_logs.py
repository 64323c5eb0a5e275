"""The memory that `kalmanfreq jumps` takes for a large log, over the size of its text."""

import tempfile
from pathlib import Path

from .memory import run_command

LINES = 100_000
FORMS = {
    "time and frequency": lambda k, y: f"{k},{1e7 + 1e-3 * y:.6f}\n",
    "phase": lambda k, y: f"{1e-9 * y:.9e}\n",
}


def write_log(path, form, size, rng):
    with path.open("w") as file:
        file.write("" if "," in FORMS[form](0, 0) else "# Phase\n")
        first = 0
        while file.tell() < size:
            count = LINES if size > LINES else 100
            file.writelines(
                map(FORMS[form], range(first, first + count), rng.standard_normal(count).tolist())
            )
            first += count


def run(report):
    with tempfile.TemporaryDirectory() as folder:
        path, (rng,) = Path(folder, "log.txt"), report.rngs(1)
        for form in FORMS:
            write_log(path, form, 1000, rng)
            own, _ = run_command("jumps", path)
            for megabytes in (23, 236):
                write_log(path, form, 1e6 * megabytes, rng)
                ratio = 1e6 * (run_command("jumps", path)[0] - own) / path.stat().st_size
                report.figure(
                    f"{megabytes} MB of {form}: memory over the file's size", ratio, at_most=4
                )
