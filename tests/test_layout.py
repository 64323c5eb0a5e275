"""The C++ is in layers, and each uses only those below it."""

import re
from collections import Counter
from pathlib import Path

LIB = Path(__file__).parents[1] / "lib"
MOST_FILES = 30

# Each list runs from the bottom up. Folders that share a floor do not use each other.
SHARED = [["math"], ["signal"], ["filters"], ["detection"], ["acquisition"]]
CARRIER = [
    ["core"],
    ["estimators/phase", "estimators/peak", "estimators/band", "estimators/fsk"],
    ["estimators/psk", "estimators/burst"],
    ["tracks/track"],
    ["tracks/association"],
    ["tracks/detection"],
    ["tracks"],
    ["output"],
    [""],
]
OTHER_FAMILIES = ["deep", "tone", "doppler", "jumps", "dispersion"]
SOURCES = [path for path in LIB.rglob("*") if path.suffix in (".h", ".cc")]


def allowed_uses():
    """For each folder, the other folders that it may include from."""
    uses = {}

    def stack(floors, base, below):
        for floor in floors:
            folders = {f"{base}/{name}".rstrip("/") for name in floor}
            uses.update(dict.fromkeys(folders, below))
            below = below | folders
        return below

    shared = stack(SHARED, "kernel", set())
    stack(CARRIER, "kernel/carrier", shared)
    stack([OTHER_FAMILIES], "kernel", shared)
    return {**uses, "blocks": set(uses)}


def folder_of(path):
    return path.resolve().parent.relative_to(LIB.resolve()).as_posix()


def test_every_source_is_in_a_layer():
    assert {folder_of(path) for path in SOURCES} == set(allowed_uses())


def test_no_folder_is_crowded():
    [(folder, count)] = Counter(map(folder_of, SOURCES)).most_common(1)
    assert count <= MOST_FILES, folder


def test_includes_stay_in_their_folder_or_go_down():
    uses = allowed_uses()
    for path in SOURCES:
        own = folder_of(path)
        for name in re.findall(r'#include "(.+)"', path.read_text()):
            used = folder_of(path.parent / name if (path.parent / name).exists() else LIB / name)
            assert used == own or used in uses[own], f"{path} includes {name}"


def test_kernels_use_no_public_header_but_their_own_family():
    for path in SOURCES:
        if folder_of(path) == "blocks":
            continue
        family = folder_of(path).split("/")[1]
        for name in re.findall(r"#include <gnuradio/kalmanfreq/(.+)>", path.read_text()):
            allowed = ("api.h", "kernel/innovation.h", f"kernel/{family.removesuffix('s')}_")
            assert name.startswith(allowed), f"{path} includes {name}"
