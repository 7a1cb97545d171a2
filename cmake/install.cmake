# What `cmake --install` copies for the programs. Nothing goes to /etc, where it would overwrite an
# operator's files: the configurations are installed as examples.

include(GNUInstallDirs)

foreach(program spillway-server spillway-memory spillway-tool)
  install(TARGETS ${program} COMPONENT programs)
  install(FILES packaging/man/${program}.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1
          COMPONENT programs)
endforeach()

install(DIRECTORY conf/ DESTINATION ${CMAKE_INSTALL_DATADIR}/spillway COMPONENT programs
        FILES_MATCHING PATTERN *.conf)
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/spillway COMPONENT programs
        FILES_MATCHING PATTERN *.md)
