# The embeddable library: one archive, its public headers, and the package for find_package(Spillway).

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# spillway_closure(TARGET): adds the layers that TARGET is made of to `layers`, and the libraries
# that they link to `libraries`.
function(spillway_closure target)
  list(APPEND layers ${target})
  get_target_property(dependencies ${target} LINK_LIBRARIES)
  foreach(dependency IN LISTS dependencies)
    if(NOT dependency MATCHES "^spillway_")
      list(APPEND libraries ${dependency})
    elseif(NOT dependency IN_LIST layers)
      spillway_closure(${dependency})
    endif()
  endforeach()
  set(layers ${layers} PARENT_SCOPE)
  set(libraries ${libraries} PARENT_SCOPE)
endfunction()

function(spillway_install_library)
  spillway_closure(spillway_embed)
  list(REMOVE_DUPLICATES libraries)
  list(REMOVE_ITEM libraries FastFloat::fast_float)  # only headers
  list(TRANSFORM layers REPLACE ".+" "$<TARGET_OBJECTS:\\0>" OUTPUT_VARIABLE objects)

  add_library(spillway STATIC ${objects})
  add_library(Spillway::spillway ALIAS spillway)
  add_dependencies(spillway ${layers})
  set_target_properties(spillway PROPERTIES LINKER_LANGUAGE CXX)
  target_link_libraries(spillway PRIVATE ${libraries})
  target_compile_features(spillway INTERFACE cxx_std_20)
  target_include_directories(spillway INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

  # Each imported target is named after its package.
  list(FILTER libraries INCLUDE REGEX "::")
  list(TRANSFORM libraries REPLACE "::.*" "" OUTPUT_VARIABLE SPILLWAY_PACKAGES)
  list(REMOVE_DUPLICATES SPILLWAY_PACKAGES)
  set(config ${PROJECT_BINARY_DIR}/package/SpillwayConfig.cmake)
  set(version ${PROJECT_BINARY_DIR}/package/SpillwayConfigVersion.cmake)
  configure_file(${CMAKE_CURRENT_FUNCTION_LIST_DIR}/SpillwayConfig.cmake.in ${config} @ONLY)
  write_basic_package_version_file(${version} COMPATIBILITY AnyNewerVersion)

  set(package ${CMAKE_INSTALL_LIBDIR}/cmake/Spillway)
  install(TARGETS spillway EXPORT SpillwayTargets ARCHIVE COMPONENT development)
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/spillway TYPE INCLUDE COMPONENT development)
  install(EXPORT SpillwayTargets NAMESPACE Spillway:: DESTINATION ${package} COMPONENT development)
  install(FILES ${config} ${version} DESTINATION ${package} COMPONENT development)
endfunction()

spillway_install_library()
