"""The columns of each kind of CSV, with the format of each."""

from collections.abc import Iterable

import numpy as np

# The columns are in the order of the fields of the kernel's rows.
COLUMNS = {
    "time_s": "%.14g",
    "freq_hz": "%.12g",
    "rate_hz_s": "%.7g",
    "phase_rad": "%.15g",
    "freq_std_hz": "%.4g",
    "cn0_dbhz": "%.2f",
    "locked": "%d",
}
OPTIONAL_COLUMNS = {
    "carrier": "%d",
    "utc": "%s",
    "rf_freq_hz": "%.6f",
    "phase_locked": "%d",
    "modulation": "%s",
    "coasting": "%d",
}
SIGNAL_COLUMNS = {
    "start_s": "%.14g",
    "end_s": "%.14g",
    "freq_hz": "%.12g",
    "freq_std_hz": "%.4g",
    "bandwidth_hz": "%.6g",
    "cn0_dbhz": "%.2f",
    "modulation": "%s",
}
OPTIONAL_SIGNAL_COLUMNS = {"rate_hz_s": "%.7g", "baud": "%.6g", "utc": "%s", "rf_freq_hz": "%.6f"}
TONE_COLUMNS = {"time_s": "%.14g", "freq_hz": "%.12g", "amplitude": "%.7g"}
LOCKED_COLUMN = {"locked": "%d"}
DISPERSION_COLUMNS = {"time_s": "%.14g", "slope_us_mhz": "%.8g", "slope_std_us_mhz": "%.4g"}
JUMP_COLUMNS = {"index": "%d", "time": "%s", "kind": "%s", "size": "%.10g", "size_std": "%.4g"}
DOPPLER_COLUMNS = {
    "time_s": "%.14g",
    "freq_hz": "%.12g",
    "rate_hz_s": "%.7g",
    "accel_hz_s2": "%.7g",
    "phase_rad": "%.7g",
    "locked": "%d",
}
FIT_COLUMNS = {"id": "%d", "rms_hz": "%.3f", "freq_hz": "%.3f"}
OPTIONAL_FIT_COLUMNS = {"name": "%s", "residual_hz": "%.3f"}
PASS_COLUMNS = {
    "utc": "%s",
    "ahead_s": "%.3f",
    "ahead_std_s": "%.3g",
    "freq_hz": "%.3f",
    "freq_std_hz": "%.3g",
    "drift_hz_s": "%.4g",
    "drift_std_hz_s": "%.3g",
    "residual_hz": "%.3f",
    "points": "%d",
    "outliers": "%d",
}
MEAN_COLUMNS = {"locked_share": "%.3f", "level_db": "%.2f", "spread_hz": "%.4g"}
BEACON_COLUMNS = {"freq_error_hz": "%.9g", "ppm": "%.9g"}
EVERY_COLUMN = (
    *COLUMNS, *OPTIONAL_COLUMNS, *TONE_COLUMNS, *DISPERSION_COLUMNS, *JUMP_COLUMNS,
    *DOPPLER_COLUMNS, *FIT_COLUMNS, *OPTIONAL_FIT_COLUMNS, *BEACON_COLUMNS, *SIGNAL_COLUMNS,
    *OPTIONAL_SIGNAL_COLUMNS, *MEAN_COLUMNS,
)  # fmt: skip


def chosen_columns(names: str | Iterable[str], known: Iterable[str]) -> list[str]:
    """Checks `names`, which may be one string with commas, against the `known` columns."""
    chosen = [n.strip().lower() for n in (names.split(",") if isinstance(names, str) else names)]
    for name in (name for name in chosen if name not in known):
        raise ValueError(f"{name!r} is not one of {', '.join(known)}")
    return chosen


def tone_freq(freq: np.ndarray, locked: np.ndarray, chosen: Iterable[str]) -> np.ndarray:
    """Returns a tone's freq_hz. It is NaN in an unlocked row that no column marks as such."""
    return freq if "locked" in chosen else np.where(locked, freq, np.nan)
