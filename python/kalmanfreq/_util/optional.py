"""Packages that only one feature needs."""

from importlib import import_module
from typing import Any

from .installer import install_line

PACKAGES = {
    "sgp4": "orbits",
    "h5py": "Digital RF",
    "distributed": "--dask",
    "pandas": "to_dataframe",
    "PyQt5": "the display",
    "pyqtgraph": "the waterfall",
}


class MissingPackageError(ImportError):
    """An optional package is missing. The message has the line that installs it."""


def need(module: str) -> Any:
    package = module.split(".")[0]
    try:
        return import_module(module)
    except ImportError:
        mend = install_line(package)
        raise MissingPackageError(f"{package} is needed for {PACKAGES[package]}: {mend}") from None
