# Each layer links only to those above it in this list.
spillway_layer(base absl::status absl::statusor absl::strings absl::flat_hash_map
               absl::flat_hash_set absl::inlined_vector absl::function_ref fmt::fmt
               FastFloat::fast_float Threads::Threads)
spillway_layer(containers spillway_base)
spillway_layer(resp spillway_base)
spillway_layer(types spillway_containers)
spillway_layer(engine spillway_types)
spillway_layer(backends/file spillway_engine)
spillway_layer(backends/remote spillway_engine OpenSSL::Crypto ${CMAKE_DL_LIBS})
# Only its headers: the library is loaded at run time, by those who use the tier.
find_path(LIBFABRIC_INCLUDE_DIR rdma/fabric.h REQUIRED)
target_include_directories(spillway_backends_remote SYSTEM PUBLIC ${LIBFABRIC_INCLUDE_DIR})
find_path(LZF_INCLUDE_DIR lzf.h PATH_SUFFIXES liblzf REQUIRED)
find_library(LZF_LIBRARY lzf REQUIRED)
find_library(ISAL_LIBRARY isal REQUIRED)
spillway_layer(formats spillway_engine spillway_resp ${LZF_LIBRARY} ${ISAL_LIBRARY})
target_include_directories(spillway_formats SYSTEM PRIVATE ${LZF_INCLUDE_DIR})
spillway_layer(commands spillway_formats OpenSSL::Crypto)
target_compile_definitions(spillway_commands PUBLIC SPILLWAY_VERSION="${PROJECT_VERSION}")
# The C++ build of Lua raises errors as exceptions, so that destructors run.
find_path(LUA_INCLUDE_DIR lua.h PATH_SUFFIXES lua5.1 REQUIRED)
find_library(LUA_LIBRARY lua5.1-c++ REQUIRED)
spillway_layer(scripting spillway_commands OpenSSL::Crypto ${LUA_LIBRARY})
target_include_directories(spillway_scripting SYSTEM PRIVATE ${LUA_INCLUDE_DIR})
spillway_layer(persistence spillway_commands spillway_backends_file)
spillway_layer(embed spillway_scripting spillway_persistence)
target_include_directories(spillway_embed PUBLIC ${PROJECT_SOURCE_DIR}/include)
find_library(LIBEDIT edit REQUIRED)
spillway_layer(tool spillway_embed ${LIBEDIT})
spillway_layer(tls spillway_base OpenSSL::SSL)
spillway_layer(replication spillway_persistence spillway_tls)
spillway_layer(server spillway_scripting spillway_replication spillway_backends_remote)

add_executable(spillway-tool apps/tool_main.cpp)
target_link_libraries(spillway-tool PRIVATE spillway_tool)

add_executable(spillway-server apps/server_main.cpp)
target_link_libraries(spillway-server PRIVATE spillway_server)
# The sanitizers bring an allocator of their own.
if(NOT SPILLWAY_SANITIZE AND NOT SPILLWAY_SANITIZE_THREADS)
  find_library(MIMALLOC mimalloc REQUIRED)
  target_link_libraries(spillway-server PRIVATE ${MIMALLOC})
  target_sources(spillway-server PRIVATE apps/throwing_new.cpp)
endif()

add_executable(spillway-memory apps/memory_main.cpp)
target_link_libraries(spillway-memory PRIVATE spillway_backends_remote)
target_compile_definitions(spillway-memory PRIVATE SPILLWAY_VERSION="${PROJECT_VERSION}")
