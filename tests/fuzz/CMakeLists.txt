# One program holds every target. It is built only when it is asked for by name.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(spillway-fuzz EXCLUDE_FROM_ALL ${sources})
set_target_properties(spillway-fuzz PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(spillway-fuzz PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(spillway-fuzz PRIVATE spillway_server spillway_tool spillway_harness)
target_link_options(spillway-fuzz PRIVATE LINKER:--wrap=getrandom)
# Only the product's code counts as coverage.
target_compile_options(spillway-fuzz PRIVATE $<$<CXX_COMPILER_ID:Clang>:-fno-sanitize=fuzzer-no-link>)

# Named outright, so that GCC can link it too.
find_library(LIBFUZZER clang_rt.fuzzer_no_main-${CMAKE_SYSTEM_PROCESSOR}
             PATHS /usr/lib/llvm-19/lib/clang/19/lib/linux)
if(LIBFUZZER)
  target_link_libraries(spillway-fuzz PRIVATE ${LIBFUZZER})
endif()
