"""What the results of all the array functions can do."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields, replace
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np

from ._io.columns import OPTIONAL_COLUMNS, chosen_columns
from ._io.output import Column, Table, whole_file
from ._io.overwriting import refuse_to_replace_recording
from ._util.optional import need
from ._util.utc import as_text, from_dates

Own = TypeVar("Own", bound="Result")

# A column of a CSV holds the field of its own name, or of this one.
_FIELDS = {
    "time_s": "time", "freq_hz": "freq", "rate_hz_s": "rate", "accel_hz_s2": "accel",
    "phase_rad": "phase", "freq_std_hz": "freq_std", "cn0_dbhz": "cn0", "rf_freq_hz": "rf_freq",
    "slope_us_mhz": "slope", "slope_std_us_mhz": "slope_std", "modulation": "modulations",
}  # fmt: skip


class Result:
    """This is the base of the frozen dataclasses that the array functions return."""

    _ROWS: ClassVar[tuple[str, ...]]  # Each of these fields has a value for each row, or none.
    _CURVE: ClassVar[tuple[str, str]]  # This is the field that plot() draws, and its unit.
    _CSV: ClassVar[Mapping[str, str]]  # These are the command's usual columns.

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of an earlier release lacks the fields that were added since.
        own: Any = self
        vars(self).update(
            {f.name: f.default for f in fields(own) if f.default is not MISSING} | state
        )
        self.__post_init__()

    def __post_init__(self) -> None:
        pass

    def __len__(self) -> int:
        """Returns the number of rows."""
        return len(getattr(self, self._CURVE[0]))

    def __bool__(self) -> bool:
        return True

    def _columns(self) -> dict[str, np.ndarray]:
        values = {name: getattr(self, name) for name in self._ROWS}
        return {
            name: each
            for name, each in values.items()
            if each is not None and len(each) == len(self)
        }

    def _events_in(self, kept: np.ndarray) -> dict[str, np.ndarray]:
        """Returns the fields that hold events, cut down to the rows with these indexes."""
        return {}

    def __getitem__(self: Own, key: Any) -> Own:
        """Returns a result with the rows that a mask, a slice or indexes choose."""
        if isinstance(key, str):
            raise TypeError(f"a result is indexed by rows; for a column, write .{key}")
        kept = np.atleast_1d(np.arange(len(self))[key])
        own: Any = self
        rows = {name: each[kept] for name, each in self._columns().items()}
        return replace(own, **rows, **self._events_in(kept))

    def to_dataframe(self) -> Any:
        """Returns a pandas DataFrame with a column for each array that has a value for each row."""
        table = need("pandas").DataFrame(self._columns())
        if "utc" in table:
            table["utc"] = table["utc"].dt.tz_localize("UTC")
        return table.rename(columns={"modulations": "modulation"})

    def _csv_columns(self) -> tuple[Mapping[str, str], list[Column | None]]:
        """Returns the format of each column of a CSV, and its values if there are any."""
        formats = {**self._CSV, "locked": "%d", **OPTIONAL_COLUMNS}
        known: dict[str, Column] = {**self._columns()}
        if isinstance(utc := known.get("utc"), np.ndarray):
            known["utc"] = lambda: as_text(from_dates(utc))
        if hasattr(self, "carrier"):
            known["carrier"] = np.full(len(self), self.carrier)
        return formats, [known.get(_FIELDS.get(name, name)) for name in formats]

    def _marked(self, values: dict[str, Any], chosen: list[str]) -> dict[str, Any]:
        """Returns the CSV's `values`, with any mark that the `chosen` columns need."""
        return values

    def to_csv(
        self, path: str | os.PathLike[str], columns: str | Sequence[str] | None = None
    ) -> None:
        """Writes the CSV that the command writes.

        Args:
            path: The file, which is replaced if it exists, unless it is a recording.
            columns: Their names, as for --columns, such as "utc,rf_freq_hz,locked". None gives the
                command's usual ones.
        """
        formats, values = self._csv_columns()
        present = {
            name: each for name, each in zip(formats, values, strict=True) if each is not None
        }
        chosen = chosen_columns(columns or self._CSV, present)
        present = self._marked(present, chosen)
        refuse_to_replace_recording(Path(path).expanduser())
        with whole_file(Path(path).expanduser()) as file:
            table = Table(file, {name: formats[name] for name in present}, chosen=chosen)
            table.write(list(present.values()))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws the estimate against time, with gaps where it is not locked, and returns the axes.

        Time is UTC, and frequency is at RF, where those are known.

        Args:
            ax: The matplotlib axes to draw on. None makes a new figure.
            **style: Keywords for matplotlib's plot, such as color or label.
        """
        from ._plots.result import draw_curve  # matplotlib is slow to load.

        columns, (name, unit) = self._columns(), self._CURVE
        y, label = columns[name], {"freq": "frequency"}.get(name, name) + f" ({unit})" * bool(unit)
        if name == "freq" and "rf_freq" in columns and len(self):
            centre = columns["rf_freq"][0] - y[0]
            y, label = columns["rf_freq"] - centre, f"frequency (Hz from {centre / 1e6:.10g} MHz)"
        x, x_label = (columns["utc"], "UTC") if "utc" in columns else (columns["time"], "time (s)")
        if len(x) and np.isnan(columns["time"][0]):
            x, x_label = np.arange(len(x)), "row"
        return draw_curve(
            ax, x, np.where(columns.get("locked", True), y, np.nan), (x_label, label), **style
        )

    def _remarks(self) -> list[str]:
        """Returns the lines of the repr that are the result's own."""
        return []

    def __repr__(self) -> str:
        columns, (name, unit) = self._columns(), self._CURVE
        lines = [f"{type(self).__name__} of {len(self)} rows"]
        if len(self) and np.isfinite(time := columns["time"]).all():
            lines[0] += f", {time[0]:.6g} to {time[-1]:.6g} s"
        if len(self) and "utc" in columns:
            lines[0] += f", from {columns['utc'][0].astype('datetime64[s]')}Z"
        trusted = columns[name][columns.get("locked", slice(None))]
        if len(trusted):
            share = f"{len(trusted) / len(self):.1%} locked, " * ("locked" in columns)
            lines.append(
                f"{share}{name} from {trusted.min():.9g} to {trusted.max():.9g} {unit}".strip()
            )
        elif len(self):
            lines.append("never locked")
        return "\n  ".join([*lines, *self._remarks(), f"columns: {', '.join(columns)}"])
