from pathlib import Path

from gnuradio import kalmanfreq


def test_the_checkout_is_tested_and_not_an_installed_copy():
    assert Path(kalmanfreq.__file__).resolve().is_relative_to(Path(__file__).resolve().parents[1])
