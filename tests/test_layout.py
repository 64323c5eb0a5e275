"""The C++ is in layers, and each uses only those below it."""

import re
from pathlib import Path

LIB = Path(__file__).parents[1] / "lib"
FAMILIES = ("carrier", "tone", "doppler", "jumps", "dispersion")
HEIGHTS = {
    "kernel/math": 0,
    "kernel/signal": 1,
    "kernel/tracking": 2,
    **{f"kernel/{family}": 3 for family in FAMILIES},
    "blocks": 4,
}
SOURCES = [path for path in LIB.rglob("*") if path.suffix in (".h", ".cc")]


def folder_of(path):
    return path.resolve().parent.relative_to(LIB.resolve()).as_posix()


def test_every_source_is_in_a_layer():
    assert {folder_of(path) for path in SOURCES} == set(HEIGHTS)


def test_includes_stay_in_their_folder_or_go_down():
    for path in SOURCES:
        own = folder_of(path)
        for name in re.findall(r'#include "(.+)"', path.read_text()):
            used = folder_of(path.parent / name if (path.parent / name).exists() else LIB / name)
            assert used == own or HEIGHTS[used] < HEIGHTS[own], f"{path} includes {name}"


def test_kernels_use_no_public_header_but_their_own_family():
    for path in SOURCES:
        own = folder_of(path).removeprefix("kernel/")
        for name in re.findall(r"#include <gnuradio/kalmanfreq/(.+)>", path.read_text()):
            allowed = ("api.h", "kernel/innovation.h", f"kernel/{own.removesuffix('s')}_")
            assert own == "blocks" or name.startswith(allowed), f"{path} includes {name}"
