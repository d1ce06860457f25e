# CMake toolchain file: 64-bit RISC-V Linux. Debian: gcc-riscv64-linux-gnu libc6-dev-riscv64-cross.
set(TUBEGEN_TARGET riscv64)
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR riscv64)
set(CMAKE_C_COMPILER riscv64-linux-gnu-gcc)
set(CMAKE_C_FLAGS_INIT -ffp-contract=off)
set(CMAKE_EXE_LINKER_FLAGS_INIT -static)
include("${CMAKE_CURRENT_LIST_DIR}/emulation.cmake")
