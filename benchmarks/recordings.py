"""Where the real recordings are. They are other people's, and so not part of the project."""

import os
from pathlib import Path

DATA = Path(os.environ.get("KALMANFREQ_DATA") or Path(__file__).parents[2] / "shared" / "data")
