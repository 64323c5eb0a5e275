"""The progress bar of a long job."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total: float | None, is_wanted: bool = True, **style: Any) -> "tqdm[Any]":
    """Returns a bar that shows on a terminal and in a notebook, and goes when it is closed."""
    hidden = False if "ipykernel" in sys.modules else None
    return tqdm(total=total, leave=False, disable=hidden if is_wanted else True, **style)
