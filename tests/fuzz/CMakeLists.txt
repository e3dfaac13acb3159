# With Clang, -DLLOT_FUZZ=ON adds a libFuzzer program fuzz_NAME for each entry point in targets.h,
# and a target run_fuzz_NAME that runs it. Any build tries the entry points on the seeds.

option(LLOT_FUZZ "Build the fuzzers (needs Clang)" OFF)
set(LLOT_FUZZ_SECONDS 600 CACHE STRING "How long each fuzzer runs")

target_sources(fuzz_seeds PRIVATE targets.c)

if(LLOT_FUZZ)
  target_compile_options(llot_objects PRIVATE -fsanitize=fuzzer-no-link)
  foreach(name table folder)
    add_executable(fuzz_${name} fuzzer.c targets.c)
    target_compile_definitions(fuzz_${name} PRIVATE TARGET=fuzz_${name})
    target_include_directories(fuzz_${name} PRIVATE ..)
    target_link_libraries(fuzz_${name} PRIVATE llot_internal -fsanitize=fuzzer)
    file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${name}/corpus)
    add_custom_target(run_fuzz_${name}
      COMMAND fuzz_${name} corpus ${CMAKE_CURRENT_SOURCE_DIR}/seeds/${name}
              -max_total_time=${LLOT_FUZZ_SECONDS} -max_len=10000 -timeout=30
      WORKING_DIRECTORY ${name} USES_TERMINAL)
  endforeach()
endif()
