# How a program for TUBEGEN_TARGET is run under QEMU, unless a toolchain file has its own way.
# A bare-metal program also needs TUBEGEN_BOARD_SOURCES and TUBEGEN_BOARD_LINK_OPTIONS.
if(CMAKE_CROSSCOMPILING_EMULATOR)
  return()
endif()

if(TUBEGEN_TARGET MATCHES "^cortex-m")
  set(TUBEGEN_BOARD mps2-an386)
  if(TUBEGEN_TARGET STREQUAL "cortex-m7")
    set(TUBEGEN_BOARD mps2-an500)
  endif()
  # mps2.c counts instructions by this -icount.
  set(CMAKE_CROSSCOMPILING_EMULATOR qemu-system-arm -M ${TUBEGEN_BOARD} -display none -monitor none
    -serial none -nic none -semihosting-config enable=on,target=native -icount shift=7,sleep=off
    -kernel)
  set(TUBEGEN_BOARD_SOURCES "${CMAKE_CURRENT_LIST_DIR}/mps2.c")
  add_compile_definitions(TUBEGEN_MPS2)
  set(TUBEGEN_BOARD_LINK_OPTIONS
    --specs=rdimon.specs -nostartfiles "-T${CMAKE_CURRENT_LIST_DIR}/mps2.ld")
elseif(TUBEGEN_TARGET STREQUAL "powerpc")
  set(CMAKE_CROSSCOMPILING_EMULATOR qemu-ppc)
elseif(TUBEGEN_TARGET MATCHES "^(aarch64|riscv64)$")
  # A dynamically linked program finds its C library where Debian's cross packages put it.
  set(CMAKE_CROSSCOMPILING_EMULATOR qemu-${TUBEGEN_TARGET} -L /usr/${TUBEGEN_TARGET}-linux-gnu)
endif()
