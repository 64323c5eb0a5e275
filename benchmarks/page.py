"""Writes the manual's pages of figures. A part's section is its docstring, and what it measured."""

import importlib
import inspect
import re
from pathlib import Path

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"
NOTICE = "<!-- ./run bench writes this page, from benchmarks/{} and each bench_NAME.py. -->"
MEASURED = "<!-- measured -->"
# Each page begins with the file of its name in this folder, and has these parts in this order.
PAGES = {
    "figures.md": (
        "corpus", "decoding", "channels", "threshold", "psk", "speed", "hindsight", "scenes",
        "data", "bursts", "trust", "carriers", "deep", "measurements", "orbits",
    ),
    "papers.md": ("jumps", "tone", "doppler", "dispersion", "speed_papers"),
}  # fmt: skip
# These only guard against regressions, and are on no page.
GUARDS = ("carrier", "showcase", "steering", "fsk", "recordings", "logs", "endurance")
PARTS = (*(name for names in PAGES.values() for name in names), *GUARDS)


def part(name):
    return importlib.import_module(f"benchmarks.bench_{name}")


def table(header, rows):
    """Returns Markdown. The spaces that start a row's name indent it."""

    def line(name, *cells):
        indent = "&emsp;" * ((len(name) - len(name.lstrip())) // 2)
        return "| " + " | ".join((indent + name.lstrip(), *cells)) + " |"

    return "\n".join((line(*header), "|---" * len(header) + "|", *(line(*row) for row in rows)))


def measurements(text):
    """Returns the measured text of each part that a page has."""
    sections = re.findall(
        rf"^## (\w+)\n(?:(?!^## ).)*?{MEASURED}\n(.*?)(?=^## |\Z)", text, re.M | re.S
    )
    return {name: body.strip() for name, body in sections}


def compose(page, measured):
    sections = (
        f"## {name}\n\n{inspect.getdoc(part(name))}\n\n{MEASURED}\n\n{measured[name]}"
        for name in PAGES[page]
        if name in measured
    )
    return "\n\n".join((NOTICE.format(page), (HERE / page).read_text().strip(), *sections)) + "\n"


def update(name, text, folder=DOCS):
    """Replaces what one part measured, and keeps what the others did."""
    for path in (folder / page for page, names in PAGES.items() if name in names):
        known = measurements(path.read_text()) if path.exists() else {}
        path.write_text(compose(path.name, known | {name: text}))
