find_path(HIREDIS_INCLUDE_DIR hiredis/hiredis.h REQUIRED)
find_library(HIREDIS_LIBRARY hiredis REQUIRED)

# Debian's redis-server is a link to this program, which acts on the name that it is called by. The
# package with the link also starts a service, so the tests make their own.
find_program(REDIS_CHECK_RDB redis-check-rdb REQUIRED)
set(reference ${CMAKE_CURRENT_BINARY_DIR}/redis-server)
file(CREATE_LINK ${REDIS_CHECK_RDB} ${reference} SYMBOLIC)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX /concurrency/mutants/)
add_executable(compat_test ${sources})
target_include_directories(compat_test PRIVATE ${CMAKE_CURRENT_SOURCE_DIR} ${HIREDIS_INCLUDE_DIR})
target_link_libraries(compat_test PRIVATE spillway_base spillway_test_main ${HIREDIS_LIBRARY}
                      OpenSSL::SSL)
target_compile_options(compat_test PRIVATE -O0)
# Paths go only to the files that use them, so that checkouts can share the other objects.
set_source_files_properties(harness/server.cpp PROPERTIES COMPILE_DEFINITIONS
  "BUILT_SERVER=\"$<TARGET_FILE:spillway-server>\";DEBIAN_REDIS=\"${reference}\"")
set_source_files_properties(harness/node.cpp PROPERTIES
  COMPILE_DEFINITIONS BUILT_NODE="$<TARGET_FILE:spillway-memory>")
set_source_files_properties(harness/project.cpp PROPERTIES COMPILE_DEFINITIONS
  "BUILT_TOOL=\"$<TARGET_FILE:spillway-tool>\";PROJECT_ROOT=\"${PROJECT_SOURCE_DIR}\"")
set_target_properties(compat_test PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_dependencies(compat_test spillway-server spillway-memory spillway-tool)
include(concurrency/build.cmake)

# The tests [referees] need servers that Debian lacks, and are left to ./dev referees.
set(others ~[referees]~[unpacked])
foreach(name differential persistence remote files replication concurrency limits)
  add_test(NAME ${name} COMMAND compat_test [${name}]~[referees]~[unpacked])
  string(APPEND others ~[${name}])
endforeach()
add_test(NAME direct COMMAND compat_test ${others})
set_tests_properties(differential persistence remote files replication concurrency limits direct
                     PROPERTIES LABELS compat TIMEOUT 900)

# Each of these needs a package that ./dev test unpacks, and is listed as skipped without it.
foreach(name promtool redis-exporter stock-config)
  add_test(NAME ${name} COMMAND compat_test [${name}]~[referees])
  set_tests_properties(${name} PROPERTIES LABELS compat TIMEOUT 300
                       SKIP_REGULAR_EXPRESSION "Skipped, since")
endforeach()
