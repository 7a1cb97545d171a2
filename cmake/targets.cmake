# spillway_layer(NAME DEPENDENCY...): the library made of everything under src/NAME.
function(spillway_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  string(REPLACE "/" "_" target spillway_${name})
  add_library(${target} STATIC ${sources})
  target_include_directories(${target} PUBLIC ${PROJECT_SOURCE_DIR}/src)
  target_link_libraries(${target} PUBLIC ${ARGN})
endfunction()

# spillway_layer_test(NAME): the test program made of everything under tests/NAME.
function(spillway_layer_test name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  string(REPLACE "/" "_" layer ${name})
  add_executable(${layer}_test ${sources})
  target_link_libraries(${layer}_test PRIVATE spillway_${layer} spillway_test_main)
  set_target_properties(${layer}_test PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  # Optimising test macros takes longer than it saves.
  target_compile_options(${layer}_test PRIVATE -O0)
  add_dependencies(unit_tests ${layer}_test)
  add_test(NAME ${layer} COMMAND ${layer}_test)
  set_tests_properties(${layer} PROPERTIES LABELS unit TIMEOUT 600)
endfunction()
