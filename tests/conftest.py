import os
import re

import pytest
from draws import SEED_VARIABLE, generator, most_failures, seed

from benchmarks.recordings import DATA
from benchmarks.report import SEED, Report


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, metavar="N", help="draw other signals (default 1)")
    parser.addoption(
        "--draws",
        type=int,
        metavar="N",
        help="run each random test on N draws; -rA shows how many pass",
    )


def pytest_configure(config):
    if config.option.seed is not None:
        os.environ[SEED_VARIABLE] = str(config.option.seed)
    config.addinivalue_line(
        "markers",
        "rate(share, draws, case): the test holds for this share of the draws of `rng` or "
        "`report`. With `case`, a regular expression, that is said of the cases that it matches",
    )


def pytest_report_header():
    return f"seed: {seed()}"


def pytest_pyfunc_call(pyfuncitem):
    """Runs a test that states a rate on each of its draws, and counts those that fail."""
    marks = reversed(list(pyfuncitem.iter_markers("rate")))  # The uppermost that matches counts.
    stated = next((m for m in marks if re.search(m.kwargs.get("case", ""), pyfuncitem.name)), None)
    draws = pyfuncitem.config.option.draws
    arguments = {name: pyfuncitem.funcargs[name] for name in pyfuncitem._fixtureinfo.argnames}
    if not (stated or (draws and arguments.keys() & {"rng", "report"})):
        return None
    share, draws = stated.args[0] if stated else 1, draws or stated.kwargs["draws"]
    allowed, failures = most_failures(share, draws), {}
    assert allowed < draws, f"at a rate of {share}, {draws} draws are too few for it to fail"
    for draw in range(draws):
        fresh = {"rng": generator(draw)}
        if "report" in arguments:
            fresh["report"] = _report(pyfuncitem.funcargs["tmp_path"], draw)
        try:
            pyfuncitem.obj(**{name: fresh.get(name, own) for name, own in arguments.items()})
        except AssertionError as error:
            failures[draw] = error
        if not pyfuncitem.config.option.draws and len(failures) + draws - draw - 1 <= allowed:
            return True  # The draws that are left cannot change the verdict.
    pyfuncitem.add_report_section("call", "rate", f"{draws - len(failures)} of {draws} draws pass")
    if len(failures) > allowed:
        raise AssertionError(
            f"{len(failures)} of {draws} draws fail, at a stated rate of {share}: {list(failures)}"
        ) from next(iter(failures.values()))
    return True


def _report(folder, draw=0):
    return Report(seed=6 + seed() + 10**6 * draw, pictures=folder, holds_published=False)


@pytest.fixture
def rng():
    return generator()


@pytest.fixture
def recording():
    """Gives the path of a real recording, or skips the test."""

    def find(name):
        if not (DATA / name).exists():
            pytest.skip(f"the recording {name} is not distributed; set KALMANFREQ_DATA")
        return DATA / name

    return find


@pytest.fixture
def report(tmp_path):
    """For running a benchmark's figures on other signals than its own."""
    return _report(tmp_path)


@pytest.fixture
def published_report(tmp_path):
    """Draws the benchmark's own signals, and holds each figure to the manual's."""
    return Report(seed=SEED, pictures=tmp_path)
