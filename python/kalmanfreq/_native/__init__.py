"""The compiled extensions, one for each family of trackers."""

# The blocks derive from classes that gnuradio.gr must register first.
from gnuradio import gr  # noqa: F401
