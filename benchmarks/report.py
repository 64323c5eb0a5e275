"""Prints and keeps figures, and hands out seeds, recordings and the paths of pictures."""

from contextlib import contextmanager

import numpy as np

from . import page
from .recordings import DATA

# A figure may come out this much worse than it was at a release, which catches the loss of a third.
MARGIN = 1.3
# Speeds scatter more, so their margin is the widest that still catches the loss of a third.
SPEED_MARGIN = 1.45
# The manual's figures are measured with this seed.
SEED = 2026


class Report:
    def __init__(self, seed, pictures, holds_published=True):
        """Without `holds_published`, figures are held only to what the product must do."""
        self.checked = self.missed = 0
        self.seed = seed
        self._pictures, self._holds_published = pictures, holds_published
        self.begin()

    def begin(self):
        """Starts the text of a new part."""
        self.is_complete, self._is_shown, self._tables = True, False, {}

    def text(self):
        """Returns what the part has given to the manual, as Markdown."""
        return "\n\n".join(page.table(header, rows) for header, rows in self._tables.items())

    @contextmanager
    def on_page(self):
        """The figures in this context go to the manual too. All others only guard the product."""
        self._is_shown = True
        yield
        self._is_shown = False

    def row(self, header, *cells):
        """Adds a row to the manual's table with that header. A number gets three digits."""
        cells = [f"{each:.3g}" if isinstance(each, float) else str(each) for each in cells]
        self._tables.setdefault(header, []).append(cells)

    @property
    def passed(self):
        """Whether some figure had a target, and none missed it."""
        return self.checked > 0 and self.missed == 0

    def rngs(self, count):
        """Independent generators, one for each run."""
        return [np.random.default_rng([self.seed, run]) for run in range(count)]

    def figure(self, name, value, unit="", *, at_least=None, at_most=None, published=None):
        """The limits are what the product must do. `published` is what a release did."""
        if published is not None and self._holds_published:
            if unit.startswith("x "):  # a speed
                at_least = max(at_least or 0, float(f"{published / SPEED_MARGIN:.3g}"))
            else:
                at_most = min(at_most or np.inf, float(f"{published * MARGIN:.3g}"))
        limits = [f"{s} {v:g}" for s, v in ((">=", at_least), ("<=", at_most)) if v is not None]
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        self.checked += bool(limits)
        self.missed += not met
        target = f"[{', '.join(limits)}] {'ok' if met else 'MISSED'}" if limits else ""
        print(f"  {name:<66} {value:>10.4g} {unit:<8} {target}".rstrip(), flush=True)
        if self._is_shown:
            digits = 4 if abs(value) >= 100 else 3
            self.row(("Figure", "Measured"), name, f"{value:.{digits}g} {unit}".strip())

    def note(self, sentence):
        """Says what the next figures are."""
        print(f"  {sentence}")

    def table(self, header, rows):
        """Prints rows of text, and gives them to the manual."""
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        for row in (header, *rows):
            print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
        self._tables[header] = rows

    def skip(self, reason):
        print(f"  skipped: {reason}")
        self.is_complete = False

    def recording(self, name):
        """The path of a real recording, or None, with a note, if it is not here."""
        if (DATA / name).exists():
            return DATA / name
        self.skip(f"{DATA / name} is absent")
        return None

    def picture(self, name):
        """Where to save a plot."""
        self._pictures.mkdir(parents=True, exist_ok=True)
        print(f"  drawing {self._pictures / name}")
        return self._pictures / name
