"""The guide's commands work, the reference is complete, and the manual's links lead somewhere."""

import re
import sys

import pytest
from companion import ROOT, run
from gnuradio import kalmanfreq
from guide import run_page

from benchmarks import page as figures
from benchmarks.report import Report

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
REFERENCE = "".join(path.read_text() for path in ROOT.glob("docs/reference/*.md"))
# Each page of the guide must print this, which is the truth about its made-up signal.
TRUTHS = {
    "first-flowgraph": r"sample rate: 0\.0[3-7] Hz.*start: [1-9]\.\d+ Hz.*level: 0\.0[4-9] Hz",
    "pass": r"it is 90003.*\+[01]\.\d\d ± .* s ahead",
    "dongle": r"median (19999\.9|20000\.0)",
    "decode": r"Decoded (1[89]|20) frames",
    "listen": r"AM: .* 440 Hz.*FM: .* 440 Hz",
    "unknown-signal": r"It is qpsk",
    "qo-100": r"band is (149[5-9]|150[0-5]) Hz high, so the LNB is -0\.15 ppm",
    "hf-doppler": r"median 0\.3\d+ Hz.*receiver is -0\.03\d.*median 1\.4\d+ Hz",
    "clock": r"jumps 1\b.*outliers 1\b",
}


def without_numbers(text):
    """Figures and counts may differ between processors."""
    return re.sub(r"[-+]?\b\d+(\.\d+)?(e[-+]\d+)?", "#", text)


@pytest.mark.parametrize("name", TRUTHS)
def test_the_guide_prints_what_it_shows(name, tmp_path):
    out, shown = run_page(name, tmp_path)
    for body in shown:
        assert without_numbers(body) in without_numbers(out)
    assert re.search(TRUTHS[name], out, re.DOTALL), out


def test_the_reference_has_every_public_name():
    assert [name for name in kalmanfreq.__all__ if not re.search(rf"\b{name}\b", REFERENCE)] == []


@pytest.mark.parametrize(
    "command",
    ["track", "signals", "identify", "fit", "tone", "jumps", "doppler", "dispersion", "demo"],
)
def test_the_reference_has_every_flag(command):
    usage = run(sys.executable, "-m", "gnuradio.kalmanfreq", command, "--help")
    flags = set(re.findall(r"^  (?:-o \w+, )?(--[\w-]+)", usage, re.MULTILINE))
    known = re.findall(r"--[\w-]+", (ROOT / "docs/reference/command.md").read_text())
    assert flags
    assert flags <= set(known)


def test_every_benchmark_is_run():
    parts = {path.stem.removeprefix("bench_") for path in ROOT.glob("benchmarks/bench_*.py")}
    assert sorted(figures.PARTS) == sorted(parts)


@pytest.mark.parametrize("name", figures.PAGES)
def test_a_page_of_figures_is_what_the_benchmarks_write(name):
    text = (figures.DOCS / name).read_text()
    assert tuple(figures.measurements(text)) == figures.PAGES[name]
    assert figures.compose(name, figures.measurements(text)) == text


def test_a_benchmark_rewrites_its_own_figures_and_only_prints_its_bounds(tmp_path, capsys):
    report = Report(1, tmp_path)
    for name, value in (("psk", 1), ("deep", 2), ("psk", 7)):
        report.begin()
        with report.on_page():
            report.figure("error", value, "Hz", at_most=5)
        report.figure("error of a guard", value)
        figures.update(name, report.text(), tmp_path)
    rows = re.findall(r"^\| error(.*) \|$", (tmp_path / "figures.md").read_text(), re.MULTILINE)
    assert rows == [" | 7 Hz", " | 2 Hz"]
    assert capsys.readouterr().out.count("[<= 5] MISSED") == report.missed == 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_its_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
