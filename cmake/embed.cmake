# Builds the report's HTML, CSS and JavaScript into the library. Each file NAME.EXT in
# src/report/page becomes the zero-terminated array embedded_NAME_EXT.
#
# Included, this file adds the rule; the rule runs it again as a script.

if(NOT CMAKE_SCRIPT_MODE_FILE)
  file(GLOB page_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/report/page/*)
  set(page_source ${PROJECT_BINARY_DIR}/generated/page_files.c)
  add_custom_command(OUTPUT ${page_source}
                     COMMAND ${CMAKE_COMMAND} "-DFILES=${page_files}" -DOUTPUT=${page_source}
                             -P ${CMAKE_CURRENT_LIST_FILE}
                     DEPENDS ${page_files} ${CMAKE_CURRENT_LIST_FILE}
                     COMMENT "Embedding the report's page"
                     VERBATIM)
  target_sources(llot_objects PRIVATE ${page_source})
  return()
endif()

set(source "/* Made by cmake/embed.cmake. */\n")
foreach(path ${FILES})
  get_filename_component(name ${path} NAME)
  string(MAKE_C_IDENTIFIER "embedded_${name}" symbol)
  file(READ ${path} digits HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${digits}")
  string(REPLACE "0x0a," "0x0a,\n" bytes "${bytes}")
  string(APPEND source "const unsigned char ${symbol}[] = {\n${bytes}0};\n")
endforeach()
file(WRITE ${OUTPUT} "${source}")
