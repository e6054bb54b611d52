# The page goes to web/ beside the program, and to share/carina/web when installed.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/* public/*)
set(folder ${PROJECT_BINARY_DIR}/web)
add_custom_command(OUTPUT ${folder}/index.html DEPENDS build.mjs ${sources}
                   COMMAND node ${CMAKE_CURRENT_SOURCE_DIR}/build.mjs ${folder}
                   COMMENT "Building the page")
add_custom_target(web ALL DEPENDS ${folder}/index.html)
install(DIRECTORY ${folder} DESTINATION ${CMAKE_INSTALL_DATADIR}/carina)
