# Each row is a variant, as plant_precision_tightening_parts, and the test_<name>.c that it runs.
set(unit_tests
  "pendulum_double_tight_full fallback monitor offer update replan garbage filter work upsets calls submit switch frames"
  "pendulum_single_paper_full fallback monitor offer update replan extremes"
  "pendulum_single_tight_certifier fallback monitor offer update"
  "pendulum_single_tight_fallback fallback upsets"
  "ring_double_tight_full window loop recede filter work upsets calls submit switch frames"
  "ring_single_tight_certifier window"
  "ring_single_tight_fallback window upsets"
  "tank_single_tight_certifier loop"
  "kiln_double_tight_full slow_mode"
  "tide_double_tight_full orbit switch frames"
  "arc_single_tight_full window recede filter calls switch frames"
  "wheel_single_tight_full angles switch frames"
  "zoo_double_tight_full operations sets elementary extremes tally"
  "smooth_single_paper_full operations sets elementary extremes"
  "staged_double_tight_full stages tally"
  "staged_single_tight_full stages extremes absorb"
  "neural_single_tight_certifier network"
  "wide_double_tight_full boxes stage_rows"
  "plain_double_tight_full boxes pool"
  "motion_double_tight_full flow extremes tally switch frames"
  "late_double_tight_full delay ranges calls"
  "late_single_tight_fallback delay"
  "lagging_single_tight_full delay ranges switch frames"
  "midway_double_tight_full delay extremes"
  "probe_double_tight_full sensors tally switch frames"
  "learner_single_tight_certifier sensors"
)

# Each of these must compile without a warning, file by file, and pass its self-test.
set(self_tested probe_double_tight_full probe_double_tight_fallback)
foreach(precision double single)
  foreach(tightening tight paper)
    foreach(parts full certifier fallback)
      list(APPEND self_tested pendulum_${precision}_${tightening}_${parts})
    endforeach()
  endforeach()
endforeach()

# The lists of sources depend on the plants, so the projects are generated while CMake configures.
list(TRANSFORM unit_tests REPLACE " .*" "" OUTPUT_VARIABLE unit_tested)
get_filename_component(scripts "${TUBEGEN_EXECUTABLE}" DIRECTORY)
find_program(TUBEGEN_PYTHON NAMES python3 python NAMES_PER_DIR HINTS "${scripts}" REQUIRED)
file(GLOB plants plants/*.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${plants})
execute_process(
  COMMAND "${TUBEGEN_PYTHON}" generate.py "${CMAKE_CURRENT_BINARY_DIR}" ${unit_tested} ${self_tested}
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}" COMMAND_ERROR_IS_FATAL ANY)

# Sets `folder` and `sources` to those of a variant. Its plant's name is "tg", so the runtime's
# files are compiled where they lie, and reports point at them.
macro(find_sources variant)
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/${variant}")
  file(STRINGS "${folder}/sources.txt" sources)
  list(APPEND sources selftest/tg_selftest.c selftest/tg_vectors.c)
  if("${variant}" MATCHES "_full$")
    list(APPEND sources selftest/tg_selftest_filter.c)
  endif()
  list(TRANSFORM sources PREPEND "${PROJECT_SOURCE_DIR}/runtime_c/" REGEX "^(arith|reach|guard|planner)/")
  list(TRANSFORM sources PREPEND "${folder}/" REGEX "^(model|selftest)/")
endmacro()

foreach(variant ${self_tested})
  find_sources(${variant})
  add_executable(${variant}_selftest ${sources} "${folder}/selftest/tg_selftest_main.c"
    "${folder}/host/tg_host.c")
  target_include_directories(${variant}_selftest PRIVATE "${folder}/include")
  target_compile_options(${variant}_selftest PRIVATE -O2 -Wcast-qual)
  target_compile_definitions(${variant}_selftest PRIVATE TG_SELFTEST_MAIN)
  target_link_libraries(${variant}_selftest m)
  add_test(NAME ${variant}_selftest COMMAND ${variant}_selftest)
endforeach()

set(suites "${CMAKE_CURRENT_BINARY_DIR}/suites.txt")
file(WRITE "${suites}" "")

foreach(row ${unit_tests})
  string(REPLACE " " ";" tests "${row}")
  list(POP_FRONT tests variant)
  find_sources(${variant})
  set(library ${variant}_checked)
  # As one unit, the compiler starts once and instruments the headers' functions once.
  set(selftest ${sources})
  list(FILTER selftest INCLUDE REGEX "/selftest/")
  add_library(${library} STATIC "${folder}/joined.c" ${selftest})
  target_include_directories(${library} PUBLIC "${folder}/include")
  target_compile_options(${library} PUBLIC -g1 PRIVATE -Wcast-qual)
  target_link_libraries(${library} PUBLIC m)
  if(TUBEGEN_SANITIZE)
    set(flags -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
    # Optimising doubles the time to compile and halves that to run, so only long tests repay it.
    set(level -O0)
    if("calls" IN_LIST tests OR "extremes" IN_LIST tests)
      set(level -O1)
    endif()
    target_compile_options(${library} PUBLIC ${level} ${flags})
    target_link_options(${library} PUBLIC ${flags})
  endif()
  foreach(test ${tests})
    add_executable(${library}_${test} test_${test}.c)
    target_link_libraries(${library}_${test} ${library})
    add_test(NAME ${library}_${test} COMMAND ${library}_${test})
  endforeach()
  # .ci/mcdc builds them again, to count.
  file(APPEND "${suites}" "${variant}|${tests}|${sources}\n")
endforeach()

# Flags that would void the certificate must stop the compiler, with the runtime's own message.
foreach(flag -ffast-math -Ofast -ffinite-math-only)
  add_test(NAME refuses${flag} COMMAND "${CMAKE_C_COMPILER}" ${flag} -fsyntax-only
    "${folder}/reach/tg_certifier.c")
  set_tests_properties(refuses${flag} PROPERTIES PASS_REGULAR_EXPRESSION "The certificate needs")
endforeach()
