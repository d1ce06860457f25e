cmake_minimum_required(VERSION 3.21)
project(background_planner LANGUAGES C)

find_package(Threads REQUIRED)
find_package(tubegen REQUIRED)
tubegen_generate(../pendulum.py pendulum)
add_subdirectory("${CMAKE_CURRENT_BINARY_DIR}/pendulum" pendulum-build)

add_executable(background_planner main.c)
target_link_libraries(background_planner PRIVATE pendulum::pendulum Threads::Threads)

enable_testing()
add_test(NAME background_planner COMMAND background_planner)
