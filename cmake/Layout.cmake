# Where things are installed, relative to the prefix or to the root of a wheel.
if(SKBUILD)
    set(package_dir gnuradio/kalmanfreq)
    set(library_dir ${package_dir}/_native)
    set(data_dir ${SKBUILD_DATA_DIR}/share)
else()
    set(python_dir ${GR_PYTHON_DIR})
    if(IS_ABSOLUTE ${python_dir})
        file(RELATIVE_PATH python_dir ${CMAKE_INSTALL_PREFIX} ${python_dir})
    endif()
    set(package_dir ${python_dir}/gnuradio/kalmanfreq)
    set(library_dir ${CMAKE_INSTALL_LIBDIR})
    set(data_dir ${CMAKE_INSTALL_DATADIR})
endif()

# The extensions find the library by this path, which spares users ldconfig.
file(RELATIVE_PATH library_from_extensions /${package_dir}/_native /${library_dir})
