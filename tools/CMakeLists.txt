# The two programs: one file per subcommand over the core in cli/. They link the shared library,
# so they can reach nothing but the public API.

pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)

file(GLOB core_sources CONFIGURE_DEPENDS cli/*.c)
add_library(cli_core OBJECT ${core_sources})
target_include_directories(cli_core PUBLIC .)
target_link_libraries(cli_core PUBLIC llot PkgConfig::JANSSON m)

function(add_program target name directory)
  file(GLOB sources CONFIGURE_DEPENDS ${directory}/*.c)
  add_executable(${target} ${sources})
  target_link_libraries(${target} PRIVATE cli_core)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name})
endfunction()

add_program(llot_cli llot llot)
add_program(llot_inspect llot-inspect inspect)
include(inspect/viewer/viewer.cmake)
