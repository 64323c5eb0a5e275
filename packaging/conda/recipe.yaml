context:
  version: 0.4.0
  gnuradio_version: 3.10.12

package:
  name: gnuradio-kalmanfreq
  version: ${{ version }}

source:
  path: ../..

build:
  number: 0
  # The kernels use the vector extensions of GCC and clang, which MSVC lacks.
  skip: win
  script:
    - cmake ${CMAKE_ARGS} -S . -B build-conda -G Ninja -DCMAKE_BUILD_TYPE=Release
      -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_INSTALL_LIBDIR=lib
      -DPYTHON_EXECUTABLE="$PYTHON" -DGR_PYTHON_DIR="$SP_DIR" -DENABLE_ANY_PYBIND11=ON
    - cmake --build build-conda --parallel "$CPU_COUNT"
    - cmake --install build-conda

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - gnuradio-core ${{ gnuradio_version }}.*
    # This picks a build of GNU Radio that Companion can be installed beside.
    - gnuradio-grc
    - pybind11
    # This holds pybind11 to the ABI that GNU Radio was built with.
    - pybind11-abi
    - python
    - numpy
    - fftw
    - fmt
    - gmp
    - libboost-headers
    - spdlog
    - volk
  run:
    - python
    - numpy
    - scipy
    - pysoundfile
    - matplotlib-base
    - tqdm
    - python-dateutil

tests:
  - python:
      imports:
        - gnuradio.kalmanfreq
      pip_check: false

about:
  summary: Frequency tracking with Kalman filters, for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
