"""Frequency tracking with Kalman filters, for GNU Radio."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

__version__ = "0.1.0"

_FAMILIES = ("_carrier", "_jumps", "_tone", "_doppler", "_dispersion")


def __getattr__(name: str) -> Any:
    # Loading on first use lets `kalmanfreq doctor` run when the extensions cannot.
    if not name.startswith("_"):
        if name == "evaluation":
            return import_module(".evaluation", __name__)
        for family in _FAMILIES:
            if find_spec(f"{__name__}.{family}"):
                module = import_module(f".{family}", __name__)
                if name in module.__all__:
                    return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
