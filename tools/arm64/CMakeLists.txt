# The kernels and their tests alone, cross-compiled. GNU Radio's CMake package knows only the host,
# so its headers are the host's, and its libraries come from SYSROOT.
cmake_minimum_required(VERSION 3.19...3.26)
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
project(part_tests LANGUAGES CXX)

set(root ${PROJECT_SOURCE_DIR}/../..)
include(${root}/cmake/Options.cmake)
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS ${root}/lib/kernel/*.cc)
file(GLOB tests CONFIGURE_DEPENDS ${root}/tests/parts/*.cc)
set_source_files_properties(${tests} PROPERTIES COMPILE_OPTIONS -O0)
add_executable(part_tests ${kernels} ${tests})
target_include_directories(part_tests PRIVATE ${root}/include ${root}/lib)
target_compile_definitions(part_tests PRIVATE
    FMT_SHARED SPDLOG_COMPILED_LIB SPDLOG_FMT_EXTERNAL SPDLOG_SHARED_LIB)

set(libraries ${SYSROOT}/usr/lib/aarch64-linux-gnu)
foreach(name gnuradio-fft gnuradio-runtime volk fftw3f spdlog fmt)
    file(GLOB versions ${libraries}/lib${name}.so.*)
    list(GET versions 0 library)
    target_link_libraries(part_tests PRIVATE ${library})
endforeach()
target_link_options(part_tests PRIVATE -pthread -Wl,--allow-shlib-undefined
    -Wl,--unresolved-symbols=ignore-in-shared-libs)
