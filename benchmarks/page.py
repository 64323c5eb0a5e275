"""Writes docs/figures.md. Each part's section is its docstring, and then what it last measured."""

import importlib
import inspect
import re
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "figures.md"
NOTICE = "<!-- ./run bench writes this page, from benchmarks/method.md and each bench_NAME.py. -->"
MEASURED = "<!-- measured -->"
# The page has the parts in this order, with the carrier tracker's first.
PARTS = (
    *(
        "corpus",
        "decoding",
        "hindsight",
        "trust",
        "scenes",
        "channels",
        "carrier",
        "threshold",
        "showcase",
        "steering",
        "carriers",
        "deep",
    ),
    *(
        "bursts",
        "data",
        "psk",
        "fsk",
        "measurements",
        "orbits",
        "recordings",
        "speed",
        "speed_papers",
        "endurance",
    ),
    *("jumps", "logs", "tone", "doppler", "dispersion"),
)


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


def compose(measured):
    sections = (
        f"## {name}\n\n{inspect.getdoc(part(name))}\n\n{MEASURED}\n\n{measured[name]}"
        for name in PARTS
        if name in measured
    )
    contents = "The parts: " + ", ".join(f"[{name}](#{name})" for name in PARTS) + "."
    head = (HERE / "method.md").read_text().strip().replace("\n## ", f"\n{contents}\n\n## ", 1)
    return "\n\n".join((NOTICE, head, *sections)) + "\n"


def update(name, text, page=PAGE):
    """Replaces what one part measured, and keeps what the others did."""
    known = measurements(page.read_text()) if page.exists() else {}
    page.write_text(compose(known | {name: text}))
