import os

import pytest
from draws import SEED_VARIABLE, generator, most_failures, seed

from benchmarks.recordings import DATA
from benchmarks.report import SEED, Report


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, metavar="N", help="draw other signals (default 1)")
    parser.addoption(
        "--draws", type=int, metavar="N", help="run each test of `rng` on N draws, to find its rate"
    )


def pytest_configure(config):
    if config.option.seed is not None:
        os.environ[SEED_VARIABLE] = str(config.option.seed)
    config.addinivalue_line(
        "markers", "rate(share, draws): the test holds for this share of the draws of `rng`"
    )


def pytest_report_header():
    return f"seed: {seed()}"


def pytest_pyfunc_call(pyfuncitem):
    """Runs a test that states a rate on each of its draws, and counts those that fail."""
    stated, draws = pyfuncitem.get_closest_marker("rate"), pyfuncitem.config.option.draws
    arguments = {name: pyfuncitem.funcargs[name] for name in pyfuncitem._fixtureinfo.argnames}
    if not (stated or (draws and "rng" in arguments)):
        return None
    share, draws = stated.args[0] if stated else 1, draws or stated.kwargs["draws"]
    failures = {}
    for draw in range(draws):
        try:
            pyfuncitem.obj(**arguments | {"rng": generator(draw)})
        except AssertionError as error:
            failures[draw] = error
    if len(failures) > most_failures(share, draws):
        raise AssertionError(
            f"{len(failures)} of {draws} draws fail, at a stated rate of {share}: {list(failures)}"
        ) from next(iter(failures.values()))
    return True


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
    return Report(seed=6 + seed(), pictures=tmp_path, holds_published=False)


@pytest.fixture
def published_report(tmp_path):
    """Draws the benchmark's own signals, and holds each figure to the manual's."""
    return Report(seed=SEED, pictures=tmp_path)
