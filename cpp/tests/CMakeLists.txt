# A project of its own, which reaches the library as a user's would: through its sources, or once installed.
cmake_minimum_required(VERSION 3.20)
project(wearline_tests LANGUAGES CXX)

option(FROM_SOURCES "Use add_subdirectory instead of find_package" OFF)
if(FROM_SOURCES)
  add_subdirectory(../.. wearline)
else()
  find_package(wearline REQUIRED)
endif()
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
if(NOT FROM_SOURCES)  # Each public header must compile on its own.
  file(GLOB_RECURSE headers RELATIVE ${PROJECT_SOURCE_DIR}/../include CONFIGURE_DEPENDS ../include/*.hpp)
  foreach(header ${headers})
    file(CONFIGURE OUTPUT alone/${header}.cpp CONTENT "#include <${header}>\n")
    list(APPEND sources ${PROJECT_BINARY_DIR}/alone/${header}.cpp)
  endforeach()
endif()

add_executable(tests ${sources})
target_compile_options(tests PRIVATE -Wall -Wextra -Werror)
target_link_libraries(tests PRIVATE wearline::core Threads::Threads)
