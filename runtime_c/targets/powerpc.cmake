# CMake toolchain file: big-endian 32-bit PowerPC Linux, by Zig's C compiler (PyPI: ziglang).
# It links musl, because glibc's sin and cos use instructions that QEMU 7.2 refuses.
set(TUBEGEN_TARGET powerpc)
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR ppc)
find_program(TUBEGEN_ZIG NAMES zig python-zig REQUIRED)
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES TUBEGEN_ZIG)
set(CMAKE_C_COMPILER "${TUBEGEN_ZIG}" cc -target powerpc-linux-musleabihf)
set(CMAKE_C_ARCHIVE_CREATE "\"${TUBEGEN_ZIG}\" ar qcs <TARGET> <OBJECTS>")
set(CMAKE_C_ARCHIVE_FINISH "")
set(CMAKE_LINK_DEPENDS_USE_LINKER OFF)
set(CMAKE_C_FLAGS_INIT -ffp-contract=off)
set(CMAKE_EXE_LINKER_FLAGS_INIT -static)
include("${CMAKE_CURRENT_LIST_DIR}/emulation.cmake")
