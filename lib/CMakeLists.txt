find_package(FFTW3f REQUIRED)
find_package(Threads REQUIRED)

# The kernels are objects of their own, so that the tests can reach the parts that the library hides.
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS kernel/*.cc)
add_library(kernels OBJECT ${kernel_sources})
target_link_libraries(kernels PUBLIC gnuradio::gnuradio-fft Volk::volk fftw3f::fftw3f Threads::Threads)
target_include_directories(kernels PUBLIC ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(kernels PRIVATE gnuradio_kalmanfreq_EXPORTS)
# Parsing these takes a good part of each file's time. tools/lint parses each file without them.
target_precompile_headers(kernels PRIVATE <algorithm> <array> <complex> <deque> <functional>
    <memory> <numeric> <optional> <stdexcept> <string> <vector>)
# These filters wait for their own last step. A compiler that packs their states into vectors makes
# that wait a fifth longer.
set_source_files_properties(kernel/tone/paper_method.cc kernel/doppler/doppler_filter.cc
    PROPERTIES COMPILE_OPTIONS -fno-tree-slp-vectorize)

file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-kalmanfreq SHARED ${block_sources} $<TARGET_OBJECTS:kernels>)
target_link_libraries(gnuradio-kalmanfreq
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft Volk::volk fftw3f::fftw3f Threads::Threads)
target_include_directories(gnuradio-kalmanfreq
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_precompile_headers(gnuradio-kalmanfreq PRIVATE <gnuradio/sync_block.h>)
set_target_properties(gnuradio-kalmanfreq PROPERTIES DEFINE_SYMBOL gnuradio_kalmanfreq_EXPORTS)
if(NOT SKBUILD) # a wheel cannot hold the links to a versioned library
    set_target_properties(gnuradio-kalmanfreq PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()
target_compile_features(gnuradio-kalmanfreq PUBLIC cxx_std_17)
