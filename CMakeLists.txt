cmake_minimum_required(VERSION 3.22)
project(Spillway VERSION 0.1.0 LANGUAGES CXX)

option(SPILLWAY_TESTS "Build the tests" ON)
option(SPILLWAY_BENCH "Build the load generator" ON)
option(SPILLWAY_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(SPILLWAY_SANITIZE_THREADS "Build with ThreadSanitizer" OFF)
option(SPILLWAY_WERROR "Treat warnings as errors" OFF)

include(cmake/toolchain.cmake)
include(cmake/targets.cmake)

find_package(Threads REQUIRED)
find_package(absl REQUIRED)
find_package(fmt REQUIRED)
find_package(FastFloat REQUIRED)
find_package(OpenSSL 3 REQUIRED COMPONENTS Crypto SSL)

add_subdirectory(src)
include(cmake/install.cmake)
include(cmake/install_library.cmake)

if(SPILLWAY_BENCH)
  add_subdirectory(bench)
endif()

if(SPILLWAY_TESTS)
  enable_testing()
  find_package(Catch2 2 REQUIRED)
  add_subdirectory(tests)
endif()
