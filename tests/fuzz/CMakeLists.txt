# NAME.c is the libFuzzer program fuzz_NAME. It defines LLVMFuzzerTestOneInput and names the sources
# under test in comment lines, as globs from the root:
#     // Sources: server/formats/mesh/*.c server/formats/words.c
# Only those are compiled again, by clang and with coverage and sanitizers; all else is linked as
# it was built. Its seeds are the files in seeds/NAME/.
find_program(CARINA_CLANG clang)
if(NOT CARINA_CLANG OR CARINA_SANITIZE)
  return()
endif()
get_property(libraries GLOBAL PROPERTY CARINA_LIBRARIES)
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
set(with_clang ${CMAKE_CURRENT_SOURCE_DIR}/with-clang.sh)

file(GLOB programs CONFIGURE_DEPENDS *.c)
foreach(program ${programs})
  cmake_path(GET program STEM name)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${program})
  file(STRINGS ${program} lines REGEX "^// Sources:")
  string(REGEX MATCHALL "[a-z][^ ;]*\\.c" patterns "${lines}")
  list(TRANSFORM patterns PREPEND ${PROJECT_SOURCE_DIR}/)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})

  add_executable(fuzz_${name} EXCLUDE_FROM_ALL ${program} ${sources})
  target_compile_options(fuzz_${name} PRIVATE -O1 ${sanitizers})
  target_link_options(fuzz_${name} PRIVATE ${sanitizers})
  target_link_libraries(fuzz_${name} PRIVATE ${libraries})
  set_target_properties(fuzz_${name} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR} LINKER_LANGUAGE CXX
    C_COMPILER_LAUNCHER "${with_clang};${CARINA_CLANG}"
    CXX_LINKER_LAUNCHER "${with_clang};${CARINA_CLANG}++")
  add_dependencies(tests fuzz_${name})
  add_test(NAME fuzz_${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run.sh $<TARGET_FILE:fuzz_${name}>
                                     ${CMAKE_CURRENT_SOURCE_DIR}/seeds/${name})
  set_tests_properties(fuzz_${name} PROPERTIES LABELS fuzz TIMEOUT 86400)
endforeach()
