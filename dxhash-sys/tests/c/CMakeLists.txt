cmake_minimum_required(VERSION 3.16)
project(dxhash_consumer C CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(dxhash 0.1 REQUIRED)

# The wrapper's test is slow to compile, so both of its programs share one object.
add_library(wrapper OBJECT wrapper.cpp)
target_link_libraries(wrapper dxhash::dxhash)

foreach(linkage dxhash static)
  add_executable(c_${linkage} arrays.c)
  add_executable(cpp_${linkage} $<TARGET_OBJECTS:wrapper>)
  target_link_libraries(c_${linkage} dxhash::${linkage})
  target_link_libraries(cpp_${linkage} dxhash::${linkage})
endforeach()
