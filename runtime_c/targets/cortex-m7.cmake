# CMake toolchain file: Cortex-M7 with a double-precision FPU, bare metal.
set(TUBEGEN_TARGET cortex-m7)
set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m7 -mfpu=fpv5-d16")
include("${CMAKE_CURRENT_LIST_DIR}/cortex-m.cmake")
