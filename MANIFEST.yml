title: gr-kalmanfreq
version: 0.4.0
brief: Frequency tracking with Kalman filters, in the place of a hand-tuned PLL
tags:
  - sdr
  - kalman
  - doppler
  - satellite
  - synchronization
  - timing
author:
  - The gr-kalmanfreq project
copyright_owner:
  - The gr-kalmanfreq project
license: GPL-3.0-or-later
gr_supported_version:
  - '3.10'
description: |-
  Blocks, Python functions and a command that track frequency with Kalman filters. They find a
  signal, follow it with no tuning, and say how sure they are. They serve satellite and deep-space
  listeners, HF and ionosphere researchers, and people who watch oscillators.
file_format: 1
