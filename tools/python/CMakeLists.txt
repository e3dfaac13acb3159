# What a wheel holds beside the Python files. The programs land in the environment's bin/, from
# where no fixed path leads to the package, so tools/CMakeLists.txt links the library into them.

set_target_properties(llot llot_cli llot_inspect PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

# A wheel cannot hold the symbolic links of a versioned library.
set_property(TARGET llot PROPERTY VERSION)
set_property(TARGET llot PROPERTY SOVERSION)

install(TARGETS llot LIBRARY DESTINATION llot COMPONENT python)
install(TARGETS llot_cli llot_inspect RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT python)
