carina_library(gl LINKS carina_geometry carina_raycast ${CMAKE_DL_LIBS} PACKAGES epoxy)
file(GLOB shaders CONFIGURE_DEPENDS shaders/*.glsl)
carina_embed(carina_gl ${shaders})
