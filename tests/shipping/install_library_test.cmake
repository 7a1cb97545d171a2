# Installs the library into a new prefix, then builds and runs README.md's example against it.
# Takes SOURCE, BUILD and COMPILER.

set(work ${BUILD}/tests/install_test)
file(REMOVE_RECURSE ${work})

function(run)
  execute_process(COMMAND ${ARGN} WORKING_DIRECTORY ${work} RESULT_VARIABLE status
                  OUTPUT_VARIABLE output ERROR_VARIABLE output)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "${ARGN} failed (${status}):\n${output}")
  endif()
  set(output "${output}" PARENT_SCOPE)
endfunction()

function(extract language file)
  file(READ ${SOURCE}/README.md readme)
  if(NOT readme MATCHES "```${language}\n([^`]+)```")
    message(FATAL_ERROR "README.md has no ${language} block")
  endif()
  file(WRITE ${work}/example/${file} "${CMAKE_MATCH_1}")
endfunction()

extract(cpp main.cpp)
extract(cmake CMakeLists.txt)

# Moved after it is installed, so that no path of the installation can be in the package.
run(${CMAKE_COMMAND} --install ${BUILD} --component development --prefix ${work}/first)
file(RENAME ${work}/first ${work}/prefix)
file(GLOB_RECURSE package_files ${work}/prefix/*.cmake)
foreach(package_file IN LISTS package_files)
  file(READ ${package_file} text)
  string(FIND "${text}" "${SOURCE}/" place)
  if(NOT place EQUAL -1)
    message(FATAL_ERROR "${package_file} points into the checkout")
  endif()
endforeach()

run(${CMAKE_COMMAND} -S example -B example/build -G Ninja -DCMAKE_PREFIX_PATH=${work}/prefix
    -DCMAKE_CXX_COMPILER=${COMPILER} "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Wpedantic -Werror"
    -DCMAKE_NO_SYSTEM_FROM_IMPORTED=ON)
run(${CMAKE_COMMAND} --build example/build)
foreach(count 1 2)
  run(${work}/example/build/example)
  if(NOT output STREQUAL "hello, run ${count}\n")
    message(FATAL_ERROR "Run ${count} of the example printed:\n${output}")
  endif()
endforeach()
file(REMOVE_RECURSE ${work})
