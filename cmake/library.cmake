# libllot, built once and linked twice: `llot` is the shared library, which exports only the
# public API, and `llot_internal` is a static one through which tests reach everything.

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(DEPS REQUIRED IMPORTED_TARGET
                  lmdb libzstd openblas libuv libxxhash jansson hdf5 zlib liblzf
                  libdeflate liblz4 snappy blosc libbrotlidec cairo cairo-ft freetype2 libpng)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/*.c storage/*.c)
add_library(llot_objects OBJECT ${library_sources})
target_compile_definitions(llot_objects PRIVATE LLOT_BUILD_VERSION="${PROJECT_VERSION}")
target_include_directories(llot_objects PUBLIC include src ${PROJECT_SOURCE_DIR})
target_link_libraries(llot_objects PUBLIC PkgConfig::DEPS Threads::Threads m)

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
                           src/query/search/best_spots.c)
set_source_files_properties(src/dataset/block.c src/dataset/entries.c src/embedding/embedding.c
                            src/dataset/diffusion.c ${learning_sources}
                            src/formats/files/codecs.c
                            PROPERTIES COMPILE_OPTIONS -O3)

add_library(llot_internal STATIC)
target_link_libraries(llot_internal PUBLIC llot_objects)

add_library(llot SHARED $<TARGET_OBJECTS:llot_objects>)
target_link_libraries(llot PRIVATE PkgConfig::DEPS Threads::Threads m)
target_include_directories(llot PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
set_target_properties(llot PROPERTIES VERSION ${PROJECT_VERSION}
                                      SOVERSION ${PROJECT_VERSION_MAJOR})
