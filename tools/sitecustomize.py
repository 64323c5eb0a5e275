"""Put the build tree ahead of an installed copy, which PYTHONPATH alone cannot do."""

import os

import gnuradio

gnuradio.__path__.insert(0, os.path.join(os.path.dirname(__file__), "gnuradio"))
