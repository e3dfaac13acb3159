# Builds the example against an installed llot:
#   cmake -S examples -B example-build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build example-build
cmake_minimum_required(VERSION 3.18)
project(llot_example LANGUAGES C)

find_package(llot 1 REQUIRED)
add_executable(example example.c)
target_link_libraries(example PRIVATE llot::llot)
