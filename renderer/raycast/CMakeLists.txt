carina_library(raycast LINKS carina_model)
# The same kernels are compiled once for each vector width, and chosen at run time.
set(fused -ffp-contract=fast)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(avx2 ${fused} -mavx2 -mfma -mbmi -mbmi2)
  set(avx512 ${avx2} -mavx512f -mavx512bw -mavx512dq -mavx512vl)
  set_source_files_properties(lanes_avx2.c PROPERTIES COMPILE_OPTIONS "${avx2}")
  set_source_files_properties(lanes_avx512.c PROPERTIES COMPILE_OPTIONS "${avx512}")
endif()
