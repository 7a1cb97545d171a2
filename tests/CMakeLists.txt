set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# spillway_test_code(TARGET): optimising test macros takes longer than it saves.
function(spillway_test_code target)
  target_compile_options(${target} PRIVATE -O0)
endfunction()

# spillway_python_test(NAME SECONDS ARGUMENT...): runs `python3 -m ARGUMENT...`.
function(spillway_python_test name seconds)
  add_test(NAME ${name} COMMAND python3 -B -m ${ARGN} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES TIMEOUT ${seconds}
                       ENVIRONMENT SPILLWAY_BUILD=${PROJECT_BINARY_DIR})
endfunction()

add_subdirectory(harness)
add_subdirectory(unit)
add_subdirectory(integration)
add_subdirectory(fuzz)

spillway_python_test(format 60 unittest tests.format.reader_test)
spillway_python_test(layers 60 unittest tests.scripts.layers_test)
spillway_python_test(chart 60 unittest tests.bench.chart_test)
spillway_python_test(install 300 unittest tests.shipping.install_test tests.shipping.password_test)
spillway_python_test(soak 600 tests.soak --programs ${PROJECT_BINARY_DIR} --minutes 0.1 --seed 1)
spillway_python_test(soak_checks 600 unittest tests.soak.checks_test tests.soak.gauges_test
                     tests.soak.interrupt_test)

add_test(NAME install_library
         COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DBUILD=${PROJECT_BINARY_DIR}
                 -DCOMPILER=${CMAKE_CXX_COMPILER}
                 -P ${CMAKE_CURRENT_SOURCE_DIR}/shipping/install_library_test.cmake)
set_tests_properties(install_library PROPERTIES TIMEOUT 300)
