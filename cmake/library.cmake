# libllot, built once and linked twice: `llot` is the shared library, which exports only the
# public API, and `llot_internal` is a static one through which tests reach everything.

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Iconv REQUIRED) # Part of glibc, but a library of its own on macOS.
pkg_check_modules(DEPS REQUIRED IMPORTED_TARGET
                  lmdb libzstd openblas libuv libxxhash jansson hdf5 zlib libdeflate liblz4 blosc
                  libbrotlidec libarchive cairo cairo-ft freetype2 libpng)
set(dependencies PkgConfig::DEPS Iconv::Iconv Threads::Threads m)

# Finds a library for which some systems, such as Homebrew, have no file for pkg-config.
function(find_plain_library package name header)
  pkg_check_modules(${name} QUIET ${package})
  find_path(LLOT_${name}_HEADERS ${header} HINTS ${${name}_INCLUDE_DIRS} ${${name}_INCLUDEDIR}
            PATH_SUFFIXES ${package} REQUIRED)
  find_library(LLOT_${name}_LIBRARY ${name} HINTS ${${name}_LIBRARY_DIRS} REQUIRED)
  add_library(llot_${name} INTERFACE IMPORTED)
  target_include_directories(llot_${name} INTERFACE ${LLOT_${name}_HEADERS})
  target_link_libraries(llot_${name} INTERFACE ${LLOT_${name}_LIBRARY})
  set(dependencies llot_${name} ${dependencies} PARENT_SCOPE)
endfunction()

find_plain_library(snappy snappy snappy-c.h)
find_plain_library(liblzf lzf lzf.h)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/*.c storage/*.c)
add_library(llot_objects OBJECT ${library_sources})
target_compile_definitions(llot_objects PRIVATE LLOT_BUILD_VERSION="${PROJECT_VERSION}")
target_include_directories(llot_objects PUBLIC include src ${PROJECT_SOURCE_DIR})
target_link_libraries(llot_objects PUBLIC ${dependencies})

include(cmake/embed.cmake)

# Only these files may use wider instructions; src/kernels/select.c picks among them at run time.
file(GLOB kernel_sources src/kernels/*.c)
set_source_files_properties(${kernel_sources} PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_property(SOURCE src/kernels/avx2.c APPEND PROPERTY COMPILE_OPTIONS -mavx2 -mfma)
  set_property(SOURCE src/kernels/avx512.c APPEND PROPERTY COMPILE_OPTIONS -mavx512f -mavx512bw -mfma)
endif()

# The loops over every value of expression, or of a prediction, need -O3 to be vectorized.
file(GLOB learning_sources src/model/*.c
                           src/transport/log_sums.c src/analysis/predict*.c src/analysis/transfer.c
                           src/query/search/best_spots.c src/analysis/study/*.c)
set_source_files_properties(src/dataset/block.c src/dataset/entries.c src/embedding/embedding.c
                            src/dataset/diffusion.c ${learning_sources}
                            src/formats/files/codecs.c
                            PROPERTIES COMPILE_OPTIONS -O3)

add_library(llot_internal STATIC)
target_link_libraries(llot_internal PUBLIC llot_objects)

add_library(llot SHARED $<TARGET_OBJECTS:llot_objects>)
target_link_libraries(llot PRIVATE ${dependencies})
target_include_directories(llot PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
set_target_properties(llot PROPERTIES VERSION ${PROJECT_VERSION}
                                      SOVERSION ${PROJECT_VERSION_MAJOR})
