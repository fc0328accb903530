cmake_minimum_required(VERSION 3.20)
project(embedding LANGUAGES CXX)

find_package(wearline REQUIRED)
add_executable(embedding main.cpp)
target_link_libraries(embedding PRIVATE wearline::core)
