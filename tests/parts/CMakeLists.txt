find_package(doctest REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(part_tests EXCLUDE_FROM_ALL ${sources})
target_link_libraries(part_tests PRIVATE kernels doctest::doctest)
# They spend their time in the kernels, so optimising them only slows the build.
target_compile_options(part_tests PRIVATE -O0)
target_precompile_headers(part_tests PRIVATE <algorithm> <complex> <deque> <memory> <optional> <random>)
