# The server and the page of `llot-inspect view`. Only that program links libmicrohttpd.

pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET libmicrohttpd>=0.9.73)
file(GLOB viewer_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*.c)
file(GLOB viewer_page CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/page/*)
target_sources(llot_inspect PRIVATE ${viewer_sources})
target_link_libraries(llot_inspect PRIVATE PkgConfig::MICROHTTPD)
embed_files(llot_inspect viewer ${viewer_page} ${PROJECT_SOURCE_DIR}/src/report/page/common.js)
