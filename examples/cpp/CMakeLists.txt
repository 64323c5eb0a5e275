cmake_minimum_required(VERSION 3.19...3.26)
project(track CXX C)

find_package(gnuradio-kalmanfreq REQUIRED)
add_executable(track track.cc)
target_link_libraries(track PRIVATE gnuradio::gnuradio-kalmanfreq)
