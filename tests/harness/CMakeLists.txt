find_path(HIREDIS_INCLUDE_DIR hiredis/hiredis.h REQUIRED)
find_library(HIREDIS_LIBRARY hiredis REQUIRED)

# Debian's redis-server is a link to this program, which acts on the name that it is called by. The
# package with the link also starts a service, so the tests make their own.
find_program(REDIS_CHECK_RDB redis-check-rdb REQUIRED)
file(CREATE_LINK ${REDIS_CHECK_RDB} ${PROJECT_BINARY_DIR}/tests/redis-server SYMBOLIC)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(spillway_harness STATIC ${sources})
target_include_directories(spillway_harness PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_include_directories(spillway_harness SYSTEM PUBLIC ${HIREDIS_INCLUDE_DIR})
target_link_libraries(spillway_harness PUBLIC spillway_base Catch2::Catch2 ${HIREDIS_LIBRARY})
spillway_test_code(spillway_harness)

# Paths go only to the one file that uses them, so that checkouts can share the other objects.
set_source_files_properties(project.cpp PROPERTIES COMPILE_DEFINITIONS
  "SOURCE_ROOT=\"${PROJECT_SOURCE_DIR}\";BUILD_ROOT=\"${PROJECT_BINARY_DIR}\"")
# The fuzzer has a main() of its own, and links system.cpp without Catch2.
set_source_files_properties(main.cpp system.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
