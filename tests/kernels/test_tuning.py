"""The port tuning reads a command as a Soapy or UHD source does."""

import numpy as np
import pmt
import pytest
from flowgraph import as_pmt, run_block
from gnuradio import kalmanfreq
from signals.orbits import CARRIER, OVERHEAD, SITE, tle

OLD, NEW = 437e6, 438e6
BLOCKS = {
    "tracker": lambda **options: kalmanfreq.carrier_tracker_cc(8e3, **options),
    "several": lambda **options: kalmanfreq.multi_carrier_tracker_cc(8e3, **options),
    "beacon": lambda **options: kalmanfreq.beacon_lock_cc(8e3, 0, **options),
    "predictor": lambda **options: kalmanfreq.doppler_predictor_cc(
        8e3, tle(), SITE, CARRIER, start=OVERHEAD, **options
    ),
}


def pair(first, second):
    return pmt.cons(as_pmt(first), as_pmt(second))


def with_pair(key, first, second, **others):
    return pmt.dict_add(pmt.to_pmt(others), pmt.intern(key), pair(first, second))


SOAPY_REFUSES = "a Soapy source refuses it"
# Each case has its commands, the tuning after them on channel 0, and a part of the one warning.
CASES = {
    "dictionary": ([{"freq": NEW, "gain": 10.0}], NEW, None),
    "integer": ([{"freq": int(NEW)}], NEW, None),
    "no frequency": ([{"gain": 10.0}, pair("gain", 3.0), {"lo_offset": 1e6}, {}], OLD, None),
    "own channel": ([{"freq": NEW, "chan": 0}], NEW, None),
    "every channel": ([{"freq": NEW, "chan": -1}], NEW, None),
    "another channel": ([{"freq": NEW, "chan": 1}, ("freq", NEW, 1)], OLD, None),
    "receiver": ([{"freq": NEW, "direction": "RX", "lo_offset": 2e6}], NEW, None),
    "transmitter": ([{"freq": NEW, "direction": "TX"}], OLD, None),
    "pair": ([pair("freq", NEW)] * 2, NEW, SOAPY_REFUSES),
    "tuple": ([("freq", NEW, 0)], NEW, SOAPY_REFUSES),
    "tune": ([with_pair("tune", NEW, 2e6)], NEW, SOAPY_REFUSES),
    "manual": ([{"lo_freq": NEW + 1e6, "dsp_freq": 1e6}], NEW, SOAPY_REFUSES),
    "manual, in halves": ([{"lo_freq": NEW + 1e6}, {"dsp_freq": 1e6}], NEW, SOAPY_REFUSES),
    "half of a manual one": ([{"dsp_freq": 1e6}], OLD, "only with a lo_freq"),
    "timed": ([with_pair("time", 5, 0.5, freq=NEW)], NEW, "timed command"),
    "number": ([NEW], NEW, "bare number"),
    "channel by name": ([{"freq": NEW, "chan": "A"}], OLD, "chan must be an integer"),
    "text": ([{"freq": "438M"}], OLD, "not a real number"),
}


def tuning_after(block, commands):
    for command in commands:
        block.to_basic_block()._post(pmt.intern("tuning"), as_pmt(command))
    run_block(block, np.zeros(100, np.complex64), reports=False)
    return block.center_freq()


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("kind", BLOCKS)
def test_a_command(kind, case, capfd):
    commands, tuning, warning = CASES[case]
    assert tuning_after(BLOCKS[kind](center_freq=OLD), commands) == tuning
    said = [line for line in "".join(capfd.readouterr()).splitlines() if "on tuning" in line]
    assert [warning in line for line in said] == [True] * bool(warning)


@pytest.mark.parametrize("kind", BLOCKS)
def test_a_block_on_the_second_channel(kind):
    commands = [{"freq": NEW, "chan": 1}, {"freq": 1e9, "chan": 0}]
    assert tuning_after(BLOCKS[kind](center_freq=OLD, chan=1), commands) == NEW
