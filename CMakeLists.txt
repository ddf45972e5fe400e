cmake_minimum_required(VERSION 3.18)
project(wasmtrail LANGUAGES CXX)

option(WASMTRAIL_WERROR "Treat warnings as errors" OFF)
option(WASMTRAIL_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
execute_process(
  COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
  OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
find_package(nanobind CONFIG REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/wasmtrail/runtime/*.cpp)
# The stable ABI takes effect from Python 3.12 on.
nanobind_add_module(_native STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
# Reading these again for each file would be a third of the build.
target_precompile_headers(_native PRIVATE <algorithm> <array> <chrono> <cmath> <deque> <functional>
                          <map> <memory> <optional> <string> <unordered_map> <vector>)
target_include_directories(_native PRIVATE src/wasmtrail/runtime)
# Fused multiply-adds would round differently from WebAssembly.
target_compile_options(_native PRIVATE -Wall -Wextra -ffp-contract=off -fno-math-errno)

if(WASMTRAIL_WERROR)
  target_compile_options(_native PRIVATE -Werror)
endif()
if(WASMTRAIL_SANITIZE)
  target_compile_options(_native PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(_native PRIVATE -fsanitize=address,undefined)
endif()

install(TARGETS _native LIBRARY DESTINATION wasmtrail/runtime)
