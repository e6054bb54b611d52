# What is installed beside the program and the page, and the Debian package of it all.
set(manual ${CMAKE_CURRENT_BINARY_DIR}/carina.1.gz)
add_custom_command(OUTPUT ${manual} DEPENDS carina manual.sh carina.1.in
                   COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/manual.sh $<TARGET_FILE:carina> ${manual}
                   COMMENT "Writing the manual page")
if(NOT CARINA_SANITIZE)
  add_custom_target(manual ALL DEPENDS ${manual})
  install(FILES ${manual} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

install(FILES systemd/carina.service DESTINATION lib/systemd/system)
install(FILES systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME carina.conf)
install(FILES carina.json haproxy/haproxy.cfg DESTINATION ${CMAKE_INSTALL_DATADIR}/carina)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES copyright ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES ${PROJECT_SOURCE_DIR}/node_modules/js-aruco2/LICENSE.txt
        DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME LICENSE.js-aruco2)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The Carina project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "rendering service for CT and MR")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Carina keeps scans on a server, draws endoscopic and cross-section views of
them, and streams the pictures to a browser. It is not a certified medical
device.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# libepoxy loads OpenGL at run time, where dpkg-shlibdeps cannot see it.
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "adduser, ca-certificates, libegl-mesa0, libegl1, libgl1-mesa-dri, libopengl0")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "haproxy, libosmesa6, postgresql")
set(scripts ${CMAKE_CURRENT_SOURCE_DIR}/debian)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${scripts}/postinst ${scripts}/prerm ${scripts}/postrm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
