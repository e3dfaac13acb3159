# What a wheel holds beside the Python files: the library, the programs in llot/bin, and a launcher
# for each among the environment's scripts.

set(LLOT_BUNDLED_LICENSES "" CACHE PATH "Licences of the libraries that the wheel will carry")

set_target_properties(llot llot_cli llot_inspect PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
# That property passes over folders inside the source tree, where build.sh keeps its libraries.
set(library_folders ${DEPS_LIBRARY_DIRS})
list(REMOVE_ITEM library_folders ${CMAKE_C_IMPLICIT_LINK_DIRECTORIES})
set_target_properties(llot PROPERTIES INSTALL_RPATH "${library_folders}")
set_target_properties(llot_cli llot_inspect PROPERTIES
                      INSTALL_RPATH $<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>/..)
set_property(TARGET llot_inspect APPEND PROPERTY INSTALL_RPATH ${library_folders}) # Its web server.

# A wheel cannot hold the symbolic links of a versioned library.
set_property(TARGET llot PROPERTY VERSION)
set_property(TARGET llot PROPERTY SOVERSION)

install(TARGETS llot LIBRARY DESTINATION llot COMPONENT python)
install(TARGETS llot_cli llot_inspect RUNTIME DESTINATION llot/bin COMPONENT python)
foreach(name llot llot-inspect)
  install(PROGRAMS launcher.py DESTINATION ${SKBUILD_SCRIPTS_DIR} RENAME ${name} COMPONENT python)
endforeach()
if(LLOT_BUNDLED_LICENSES)
  install(DIRECTORY ${LLOT_BUNDLED_LICENSES}/ DESTINATION ${SKBUILD_METADATA_DIR}/licenses
          COMPONENT python)
endif()
