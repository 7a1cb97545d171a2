# spillway_mutant(NAME SYMBOL): the server, linked once more so that calls to the function SYMBOL go
# to mutants/NAME.cpp. The linker redirects only calls from other object files than the function's.
function(spillway_mutant name symbol)
  set(target mutant_${name})
  add_executable(${target} concurrency/mutants/${name}.cpp $<TARGET_OBJECTS:spillway-server>)
  target_link_libraries(${target} PRIVATE spillway_server)
  target_compile_definitions(${target} PRIVATE WRAPPED_SYMBOL="${symbol}")
  target_link_options(${target} PRIVATE LINKER:--wrap=${symbol})
  set_target_properties(${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  add_dependencies(compat_test ${target})
endfunction()

spillway_mutant(ignoring_locks _ZN8spillway11Transaction5AwaitEmb)
spillway_mutant(unlocking_exec
  _ZN8spillway10Dispatcher13ExecuteNestedERNS_4CallERKNS_7CommandESt4spanIKSt17basic_string_viewIcSt11char_traitsIcEELm18446744073709551615EE)

set_source_files_properties(concurrency/mutant_test.cpp PROPERTIES
  COMPILE_DEFINITIONS MUTANTS_FOLDER="${PROJECT_BINARY_DIR}/tests")
# The search runs these a million times.
set_source_files_properties(concurrency/checker.cpp concurrency/model.cpp PROPERTIES
  COMPILE_OPTIONS -O1)
