"""Pictures, drawn without a screen."""

from typing import IO, Any

from matplotlib.figure import Figure

OURS, PEER, TRUTH, ALARM = "#0b6fb8", "#e08a1e", "#222222", "#d1352b"


def panels(title: str, heights: list[float], shared_time: bool = True) -> tuple[Figure, Any]:
    """A figure of plots above one another."""
    figure = Figure(figsize=(10, 1 + 1.3 * sum(heights)), layout="constrained")
    axes = figure.subplots(
        len(heights), sharex=shared_time, squeeze=False, gridspec_kw={"height_ratios": heights}
    )[:, 0]
    # A dollar sign in a file name would start mathematics.
    figure.suptitle(title.encode(errors="replace").decode().replace("$", r"\$"))
    for axis in axes:
        axis.grid(alpha=0.25)
        axis.margins(x=0)
    return figure, axes


def save(figure: Figure, target: tuple[IO[bytes], str]) -> None:
    file, kind = target
    figure.savefig(file, format=kind, dpi=110)
