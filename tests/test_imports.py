"""The Python package is in layers, and each imports only those below it.

Data flows reader → kernel → result → writer or plot. So the code that computes knows no file format
and no plot, and only the layers above it join those to it.
"""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "python/kalmanfreq"
PUBLIC = ("_carrier", "_dispersion", "_doppler", "_jumps", "_orbit", "_tone", "evaluation")
PUBLIC += ("_identify", "_orbit_fit")
# The top layer comes first. The members of one layer may not import each other.
LAYERS = (
    ("__main__",),
    ("_cli",),
    ("__init__",),
    ("_blocks", "_signals"),
    PUBLIC,
    ("_means",),
    ("_result",),
    ("_plots",),
    ("_io",),
    ("_deep", "_hindsight"),
    ("_tracks", "_orbits", "_clocks"),
    ("_util", "_native"),
)
DEPTHS = {member: depth for depth, layer in enumerate(LAYERS) for member in layer}
MOST_FILES = 30

MODULES = {
    path.relative_to(PACKAGE).with_suffix("").parts: path
    for path in sorted(PACKAGE.rglob("*.py*"))
    if path.suffix in (".py", ".pyi")
}


def imported_names(module, source):
    """Yields the full name of all that `source` imports, even in a function or only for typing."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = ("gnuradio", "kalmanfreq", *module)[: -node.level] if node.level else ()
            base += tuple(node.module.split(".")) if node.module else ()
            yield from ((*base, alias.name) for alias in node.names)


def own_imports(module, source):
    """Returns the modules of the package that `source` imports."""
    found = set()
    for name in imported_names(module, source):
        if name[:2] == ("gnuradio", "kalmanfreq"):
            inner, outer = name[2:], name[2:-1]
            candidates = (inner, (*inner, "__init__"), outer, (*outer, "__init__"))
            known = [each for each in candidates if each in MODULES]
            assert known, f"{'.'.join(module)} imports {'.'.join(name)}, which does not exist"
            found.add(known[0])
    return found


IMPORTS = {module: own_imports(module, path.read_text()) for module, path in MODULES.items()}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("from .._cli.job import Job", ("_cli", "job")),
        ("from . import raw", ("_io", "raw")),
        ("from .. import track_carrier", ("__init__",)),
        ("def f():\n    from .._plots import save", ("_plots", "__init__")),
        ("import gnuradio.kalmanfreq._tone", ("_tone",)),
        ("from gnuradio import gr, kalmanfreq", ("__init__",)),
    ],
)
def test_every_form_of_import_is_seen(source, expected):
    assert own_imports(("_io", "wav"), source) == {expected}


def test_every_module_is_in_a_layer():
    assert {module[0] for module in MODULES} == set(DEPTHS)


def test_imports_stay_in_their_folder_or_go_down():
    upward = [
        f"{'.'.join(module)} imports {'.'.join(used)}"
        for module, imports in IMPORTS.items()
        for used in imports
        if used[0] != module[0] and DEPTHS[used[0]] <= DEPTHS[module[0]]
    ]
    assert upward == []


def test_imports_have_no_cycle():
    TopologicalSorter(IMPORTS).prepare()  # It raises a CycleError that names the modules.


def test_the_package_imports_no_test_or_benchmark():
    ours = {"tests", "benchmarks", *(path.stem for path in (ROOT / "tests").iterdir())}
    for module, path in MODULES.items():
        assert not {name[0] for name in imported_names(module, path.read_text())} & ours, path


def test_no_folder_is_crowded():
    sizes = Counter(module[:-1] for module in MODULES)
    assert {folder: size for folder, size in sizes.items() if size > MOST_FILES} == {}
