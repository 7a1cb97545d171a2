# Language level, warnings and code generation, for every target.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -g1 -DNDEBUG")
set(CMAKE_CXX_FLAGS_DEBUG "-O0 -g1")

# Parsing library headers is most of a build, so files are compiled in batches. In exchange, names
# in unnamed namespaces must be unique within a folder.
option(CMAKE_UNITY_BUILD "Compile source files in batches" ON)

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

add_compile_options(-Wall -Wextra -Wpedantic -Wconversion -Wno-sign-conversion
                    -Wnon-virtual-dtor -Woverloaded-virtual -Wimplicit-fallthrough -Wformat=2
                    -Wno-missing-field-initializers)
# GCC's plain -Wshadow objects even to a scoped enumerator that is named like a constant.
add_compile_options($<IF:$<CXX_COMPILER_ID:GNU>,-Wshadow=local,-Wshadow>)
if(SPILLWAY_WERROR)
  add_compile_options(-Werror)
endif()

if(SPILLWAY_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

if(SPILLWAY_SANITIZE_THREADS)
  if(SPILLWAY_SANITIZE)
    message(FATAL_ERROR "SPILLWAY_SANITIZE and SPILLWAY_SANITIZE_THREADS need a build each")
  endif()
  # Without optimisation, every use of a local variable would be instrumented too.
  add_compile_options(-fsanitize=thread -O1)
  add_link_options(-fsanitize=thread)
endif()
