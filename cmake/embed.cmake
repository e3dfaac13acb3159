# Builds pages and the pictures' font into the library and programs. A file NAME.EXT becomes the
# zero-terminated array embedded_NAME_EXT, of embedded_NAME_EXT_size bytes before the zero.
#
# Included, this file adds the rules; each rule runs it again as a script.

if(NOT CMAKE_SCRIPT_MODE_FILE)
  function(embed_files target name)
    set(source ${PROJECT_BINARY_DIR}/generated/${name}_files.c)
    add_custom_command(OUTPUT ${source}
                       COMMAND ${CMAKE_COMMAND} "-DFILES=${ARGN}" -DOUTPUT=${source}
                               -P ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
                       DEPENDS ${ARGN} ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
                       COMMENT "Embedding the ${name}"
                       VERBATIM)
    target_sources(${target} PRIVATE ${source})
  endfunction()

  file(GLOB page_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/report/page/*)
  embed_files(llot_objects page ${page_files})

  # Liberation Sans 2, by Google and Red Hat. Its licence, the SIL Open Font License 1.1, must go
  # with every binary that is passed on.
  find_path(LLOT_FONT_DIR LiberationSans-Bold.ttf
            PATHS ENV LLOT_FONT_DIR /usr/share/fonts $ENV{HOME}/Library/Fonts /Library/Fonts
            PATH_SUFFIXES truetype/liberation2 truetype/liberation liberation-sans liberation
                          liberation-sans-fonts truetype
            NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH DOC "The folder of Liberation Sans")
  if(NOT LLOT_FONT_DIR)
    message(FATAL_ERROR "The font Liberation Sans is missing. Install fonts-liberation2, or set "
                        "LLOT_FONT_DIR to a folder with LiberationSans-Regular.ttf and -Bold.ttf.")
  endif()
  embed_files(llot_objects font ${LLOT_FONT_DIR}/LiberationSans-Regular.ttf
                                ${LLOT_FONT_DIR}/LiberationSans-Bold.ttf)
  return()
endif()

set(source "/* Made by cmake/embed.cmake. */\n")
foreach(path ${FILES})
  get_filename_component(name ${path} NAME)
  string(MAKE_C_IDENTIFIER "embedded_${name}" symbol)
  file(READ ${path} digits HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${digits}")
  string(REPLACE "0x0a," "0x0a,\n" bytes "${bytes}")
  string(APPEND source "const unsigned char ${symbol}[] = {\n${bytes}0};\n"
                       "const long ${symbol}_size = sizeof ${symbol} - 1;\n")
endforeach()
file(WRITE ${OUTPUT} "${source}")
