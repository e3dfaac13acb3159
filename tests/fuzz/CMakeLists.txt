# With Clang, -DLLOT_FUZZ=ON adds a libFuzzer program, and for each folder of seeds a target
# fuzz_run_NAME that runs it. Any build tries the entry points on the seeds.

option(LLOT_FUZZ "Build the fuzzer (needs Clang)" OFF)
set(LLOT_FUZZ_CASES 1000000 CACHE STRING "How many inputs each target tries")

set(entry_points targets.c contracts.c bundle.c outline.c)
target_sources(fuzz_seeds PRIVATE ${entry_points} disk_files.c)
target_link_options(fuzz_seeds PRIVATE LINKER:--wrap=h5_open)

if(LLOT_FUZZ)
  # The readers and what lies below them are compiled again, with small buffers and libFuzzer's
  # counters.
  file(GLOB_RECURSE readers ${PROJECT_SOURCE_DIR}/src/formats/*.c ${PROJECT_SOURCE_DIR}/src/base/*.c
                            ${PROJECT_SOURCE_DIR}/storage/*.c)
  add_executable(fuzzer fuzzer.c memory_files.c tight_arenas.c ${entry_points} ${readers})
  target_include_directories(fuzzer PRIVATE .. $<TARGET_PROPERTY:llot_objects,INCLUDE_DIRECTORIES>)
  target_compile_definitions(fuzzer PRIVATE FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
                                            $<TARGET_PROPERTY:llot_objects,COMPILE_DEFINITIONS>)
  # Tracing every comparison would cost more cases than it is worth.
  target_compile_options(fuzzer PRIVATE -fsanitize=fuzzer -fno-sanitize-coverage=trace-cmp)
  # OpenBLAS is not needed, and brings in libquadmath, which slows every printf.
  target_link_libraries(fuzzer PRIVATE -Wl,--as-needed ${dependencies} -fsanitize=fuzzer)
  foreach(function h5_open arena_alloc arena_reserve open64 close read pread64 fstat64 stat64 access
                   opendir readdir64 closedir)
    target_link_options(fuzzer PRIVATE LINKER:--wrap=${function})
  endforeach()
  file(GLOB seed_folders RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/seeds seeds/[a-z]*)
  foreach(name ${seed_folders})
    add_custom_target(fuzz_run_${name}
      COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run.sh $<TARGET_FILE:fuzzer> ${name} ${LLOT_FUZZ_CASES}
      DEPENDS fuzzer USES_TERMINAL)
  endforeach()
endif()
