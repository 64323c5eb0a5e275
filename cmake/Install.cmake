install(TARGETS gnuradio-kalmanfreq EXPORT kalmanfreq DESTINATION ${library_dir})
install(DIRECTORY grc/ DESTINATION ${data_dir}/gnuradio/grc/blocks)
install(FILES MANIFEST.yml DESTINATION ${data_dir}/gnuradio/manifests/kalmanfreq
    RENAME MANIFEST-${PROJECT_VERSION}.yml)
install(DIRECTORY examples/ DESTINATION ${data_dir}/gnuradio/examples/kalmanfreq
    PATTERN __pycache__ EXCLUDE)
if(SKBUILD)
    return()
endif()

install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})

file(RELATIVE_PATH python_from_bin /${CMAKE_INSTALL_BINDIR} /${python_dir})
configure_file(cmake/kalmanfreq.in kalmanfreq @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/kalmanfreq DESTINATION ${CMAKE_INSTALL_BINDIR})

include(CMakePackageConfigHelpers)
set(config_dir ${library_dir}/cmake/gnuradio-kalmanfreq)
set(version_file ${PROJECT_BINARY_DIR}/gnuradio-kalmanfreqConfigVersion.cmake)
write_basic_package_version_file(${version_file} COMPATIBILITY AnyNewerVersion)
install(FILES cmake/gnuradio-kalmanfreqConfig.cmake ${version_file} DESTINATION ${config_dir})
install(EXPORT kalmanfreq NAMESPACE gnuradio:: FILE targets.cmake DESTINATION ${config_dir})

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_INSTALL_CMAKE_PROJECTS
    "${PROJECT_BINARY_DIR};${PROJECT_NAME};Unspecified;/;${PROJECT_BINARY_DIR};${PROJECT_NAME};deb;/")
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-kalmanfreq project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Frequency tracking with Kalman filters, for GNU Radio")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Blocks, Python functions and the kalmanfreq command.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS gnuradio python3-numpy python3-scipy
    python3-soundfile python3-matplotlib python3-tqdm python3-dateutil)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-sgp4, python3-h5py, python3-pyqtgraph")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-distributed, python3-pandas")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/cmake/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
