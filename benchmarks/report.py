"""Prints figures beside their targets, and hands out seeds, recordings and picture paths."""

import numpy as np

from .recordings import DATA


class Report:
    def __init__(self, seed, pictures):
        self.missed = 0
        self.seed = seed
        self._pictures = pictures

    def rngs(self, count):
        """Independent generators, one for each run."""
        return [np.random.default_rng([self.seed, run]) for run in range(count)]

    def figure(self, name, value, unit="", *, at_least=None, at_most=None):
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
