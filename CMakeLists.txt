cmake_minimum_required(VERSION 3.20)
project(wearline VERSION 0.1.0 LANGUAGES CXX)

option(WEARLINE_WERROR "Treat compiler warnings as errors" OFF)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

function(wearline_configure target)
  target_compile_features(${target} PUBLIC cxx_std_17)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden
                                             VISIBILITY_INLINES_HIDDEN ON)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 /utf-8 /bigobj)
  else()
    # Without fused multiply-adds every instruction set rounds alike, so a seed gives one answer.
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                                             -ffp-contract=off -fno-math-errno $<$<BOOL:${WEARLINE_WERROR}>:-Werror>)
  endif()
endfunction()

find_package(Threads REQUIRED)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/kernels/kernels.cpp$")
add_library(wearline_core STATIC ${sources})
add_library(wearline::core ALIAS wearline_core)
wearline_configure(wearline_core)
set_target_properties(wearline_core PROPERTIES EXPORT_NAME core)
target_include_directories(wearline_core PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> PRIVATE cpp/src)
target_include_directories(wearline_core SYSTEM PRIVATE cpp/third_party/eigen)
# Renaming Eigen's namespace keeps its symbols apart from those of an embedding program's own copy.
target_compile_definitions(wearline_core PRIVATE EIGEN_MPL2_ONLY Eigen=wearline_eigen)
target_link_libraries(wearline_core PRIVATE Threads::Threads)

# The vector kernels are compiled once per instruction set, and one copy is chosen at run time.
function(wearline_kernels name)
  add_library(wearline_${name} OBJECT cpp/src/kernels/kernels.cpp)
  wearline_configure(wearline_${name})
  target_include_directories(wearline_${name} PRIVATE cpp/src)
  string(TOUPPER ${name} upper)
  target_compile_definitions(wearline_${name} PRIVATE WEARLINE_KERNELS=${name}_kernels WEARLINE_USE_${upper})
  target_compile_options(wearline_${name} PRIVATE ${ARGN})
  target_sources(wearline_core PRIVATE $<TARGET_OBJECTS:wearline_${name}>)
endfunction()

wearline_kernels(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$" AND NOT MSVC AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  wearline_kernels(sse2)
  wearline_kernels(avx2 -mavx2)
  wearline_kernels(avx512 -mavx512f -mavx512dq)
  target_compile_definitions(wearline_core PRIVATE WEARLINE_X86_KERNELS)
endif()

set(under "")
if(SKBUILD AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings})
  wearline_configure(_core)
  # pybind11's headers take far longer to compile than the bindings do, so these are one translation unit.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(_core PRIVATE cpp/src)
  target_link_libraries(_core PRIVATE wearline::core)
  if(NOT MSVC AND CMAKE_BUILD_TYPE STREQUAL "Release")
    pybind11_strip(_core)
  endif()
  install(TARGETS _core DESTINATION wearline)
  set(under wearline/)
endif()

# A wheel carries the library too, inside the package; `wearline --cmake-dir` finds it there.
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  include(CMakePackageConfigHelpers)
  write_basic_package_version_file(wearlineConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(TARGETS wearline_core EXPORT wearlineTargets ARCHIVE DESTINATION ${under}lib
          INCLUDES DESTINATION ${under}include)
  install(DIRECTORY cpp/include/ DESTINATION ${under}include)
  install(EXPORT wearlineTargets NAMESPACE wearline:: DESTINATION ${under}lib/cmake/wearline)
  install(FILES cpp/cmake/wearlineConfig.cmake ${PROJECT_BINARY_DIR}/wearlineConfigVersion.cmake
          DESTINATION ${under}lib/cmake/wearline)
endif()
