# Policies from 3.27 on break GNU Radio's own CMake package.
cmake_minimum_required(VERSION 3.19...3.26)
project(gr-kalmanfreq VERSION 0.1.0 LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# This also picks the Python that GNU Radio was built for, which may not be the first on PATH.
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
include(GNUInstallDirs)

# No -ffast-math (NaN checks must work) and no -march=native (packages must run elsewhere).
add_compile_options(-Wall -Wextra -Wshadow -fno-math-errno -fno-trapping-math
                    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range> -Wno-psabi)

add_subdirectory(lib)
add_subdirectory(python/kalmanfreq)
