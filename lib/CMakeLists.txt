find_package(FFTW3f REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-kalmanfreq SHARED ${sources})
target_link_libraries(gnuradio-kalmanfreq
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft Volk::volk fftw3f::fftw3f)
target_include_directories(gnuradio-kalmanfreq
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
set_target_properties(gnuradio-kalmanfreq PROPERTIES DEFINE_SYMBOL gnuradio_kalmanfreq_EXPORTS)
if(NOT SKBUILD) # a wheel cannot hold the links to a versioned library
    set_target_properties(gnuradio-kalmanfreq PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()
target_compile_features(gnuradio-kalmanfreq PUBLIC cxx_std_17)
