add_library(spillway_test_main STATIC support/main.cpp)
target_include_directories(spillway_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(spillway_test_main PUBLIC Catch2::Catch2)
target_compile_options(spillway_test_main PRIVATE -O0)

add_custom_target(unit_tests)
foreach(layer base containers resp types engine backends/file backends/remote formats tool commands
              persistence server)
  spillway_layer_test(${layer})
endforeach()

# The tests that need real files borrow the compatibility tests' temporary directories.
foreach(test base_test backends_remote_test tool_test server_test)
  target_sources(${test} PRIVATE ${PROJECT_SOURCE_DIR}/redis-compat-tests/harness/system.cpp)
  target_include_directories(${test} PRIVATE ${PROJECT_SOURCE_DIR}/redis-compat-tests)
endforeach()
target_compile_definitions(server_test PRIVATE SOURCE_DIRECTORY="${PROJECT_SOURCE_DIR}")
foreach(part client reply wait)
  target_sources(server_test PRIVATE ${PROJECT_SOURCE_DIR}/redis-compat-tests/harness/${part}.cpp)
endforeach()
foreach(test backends_file_test backends_remote_test)
  target_sources(${test} PRIVATE backends/contents.cpp engine/random_work.cpp)
endforeach()
target_sources(backends_file_test PRIVATE ${PROJECT_SOURCE_DIR}/redis-compat-tests/harness/wait.cpp)
target_include_directories(backends_file_test PRIVATE ${PROJECT_SOURCE_DIR}/redis-compat-tests)

# Those of the remote store start real nodes.
foreach(part node process reserved_port wait)
  target_sources(backends_remote_test PRIVATE
                 ${PROJECT_SOURCE_DIR}/redis-compat-tests/harness/${part}.cpp)
endforeach()
target_compile_definitions(backends_remote_test PRIVATE BUILT_NODE="$<TARGET_FILE:spillway-memory>")
add_dependencies(backends_remote_test spillway-memory)

spillway_layer_test(embed)
target_sources(embed_test PRIVATE ${PROJECT_SOURCE_DIR}/redis-compat-tests/harness/system.cpp
                                  ${PROJECT_SOURCE_DIR}/redis-compat-tests/harness/wait.cpp)
target_include_directories(embed_test PRIVATE ${PROJECT_SOURCE_DIR}/redis-compat-tests)
add_test(NAME install_library
         COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DBUILD=${PROJECT_BINARY_DIR}
                 -DCOMPILER=${CMAKE_CXX_COMPILER} -P ${CMAKE_CURRENT_SOURCE_DIR}/embed/install_test.cmake)
set_tests_properties(install_library PROPERTIES LABELS compat TIMEOUT 300)

add_test(NAME format COMMAND python3 -B -m unittest tests.format.reader_test
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(format PROPERTIES LABELS compat TIMEOUT 60)

add_test(NAME layers COMMAND python3 -B -m unittest tests.scripts.layers_test
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(layers PROPERTIES LABELS compat TIMEOUT 60)

add_test(NAME chart COMMAND python3 -B -m unittest tests.bench.chart_test
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(chart PROPERTIES LABELS compat TIMEOUT 60)

add_test(NAME install
         COMMAND python3 -B -m unittest tests.shipping.install_test tests.shipping.password_test
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(install PROPERTIES LABELS compat TIMEOUT 300
                     ENVIRONMENT SPILLWAY_BUILD=${PROJECT_BINARY_DIR})

add_test(NAME soak COMMAND python3 -B -m soak --programs ${PROJECT_BINARY_DIR} --minutes 0.1 --seed 1
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
add_test(NAME soak_checks
         COMMAND python3 -B -m unittest tests.soak.checks_test tests.soak.gauges_test
                 tests.soak.interrupt_test
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(soak soak_checks PROPERTIES LABELS compat TIMEOUT 600
                     ENVIRONMENT SPILLWAY_BUILD=${PROJECT_BINARY_DIR})
