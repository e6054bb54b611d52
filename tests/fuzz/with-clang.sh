#!/bin/sh
# with-clang.sh CLANG COMPILER ARGUMENT...  runs CLANG in place of the compiler that CMake chose,
# since CMake has one compiler for a whole build and libFuzzer needs clang.
clang=$1
shift 2
exec "$clang" "$@"
