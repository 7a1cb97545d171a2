file(GLOB sources CONFIGURE_DEPENDS load/*.cpp)
add_executable(spillway-load ${sources})
target_include_directories(spillway-load PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(spillway-load PRIVATE spillway_base)

add_executable(spillway-embed-race embed/main.cpp)
target_link_libraries(spillway-embed-race PRIVATE spillway_embed)
