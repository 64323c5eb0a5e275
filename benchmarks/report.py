"""Prints figures beside their targets, and hands out seeds, recordings and picture paths."""

import numpy as np

from .recordings import DATA

# How much worse than the manual's a figure may come out. It catches the loss of a third.
MARGIN = 1.3
SPEED_MARGIN = 1.45  # speeds scatter more, so theirs is as wide as still catches that


class Report:
    def __init__(self, seed, pictures, holds_published=True):
        """The manual's figures are for all of the runs, so a shorter trial is not held to them."""
        self.missed = 0
        self.seed = seed
        self._pictures, self._holds_published = pictures, holds_published

    def rngs(self, count):
        """Independent generators, one for each run."""
        return [np.random.default_rng([self.seed, run]) for run in range(count)]

    def figure(self, name, value, unit="", *, at_least=None, at_most=None, published=None):
        """The limits are what the product must do. `published` is what the manual says it does."""
        if published is not None and self._holds_published:
            if unit.startswith("x "):  # a speed
                at_least = max(at_least or 0, float(f"{published / SPEED_MARGIN:.3g}"))
            else:
                at_most = min(at_most or np.inf, float(f"{published * MARGIN:.3g}"))
        limits = [f"{s} {v:g}" for s, v in ((">=", at_least), ("<=", at_most)) if v is not None]
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        self.missed += not met
        target = f"[{', '.join(limits)}] {'ok' if met else 'MISSED'}" if limits else ""
        print(f"  {name:<66} {value:>10.4g} {unit:<8} {target}".rstrip(), flush=True)

    def recording(self, name):
        """The path of a real recording, or None, with a note, if it is not here."""
        if (DATA / name).exists():
            return DATA / name
        print(f"  skipped: {DATA / name} is absent")
        return None

    def picture(self, name):
        """Where to save a plot."""
        self._pictures.mkdir(parents=True, exist_ok=True)
        print(f"  drawing {self._pictures / name}")
        return self._pictures / name
