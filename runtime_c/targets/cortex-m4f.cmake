# CMake toolchain file: Cortex-M4 with a single-precision FPU, bare metal.
set(TUBEGEN_TARGET cortex-m4f)
set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m4 -mfpu=fpv4-sp-d16")
include("${CMAKE_CURRENT_LIST_DIR}/cortex-m.cmake")
