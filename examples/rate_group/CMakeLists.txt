# Configure with --toolchain runtime_c/targets/cortex-m7.cmake.
cmake_minimum_required(VERSION 3.21)
project(rate_group LANGUAGES C)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
add_compile_options(-Wall -Wextra -Wconversion -pedantic -Werror)

find_package(tubegen REQUIRED)
tubegen_generate(../pendulum.py pendulum)
add_subdirectory("${CMAKE_CURRENT_BINARY_DIR}/pendulum" pendulum-build)

# The toolchain file names the start-up code and linker script of QEMU's board. Put yours here.
add_executable(rate_group main.c ${TUBEGEN_BOARD_SOURCES})
target_link_options(rate_group PRIVATE ${TUBEGEN_BOARD_LINK_OPTIONS})
target_link_libraries(rate_group PRIVATE pendulum::pendulum pendulum::selftest)

enable_testing()
add_test(NAME rate_group COMMAND rate_group)
