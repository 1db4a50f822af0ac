# Gives dxhash::dxhash (shared) and dxhash::static to add_subdirectory and FetchContent. Cargo does the building.
# To install the library, use `make install`.
cmake_minimum_required(VERSION 3.16...3.31)
if(CMAKE_CURRENT_SOURCE_DIR STREQUAL CMAKE_CURRENT_BINARY_DIR)
  message(FATAL_ERROR "dxhash needs a build folder of its own, or CMake would overwrite its Makefile: cmake -B build")
endif()
project(dxhash LANGUAGES C)

# Another part of the project may have found an installed copy, and a program must not link two.
if(TARGET dxhash::dxhash)
  message(STATUS "dxhash: using the dxhash::dxhash that is already defined")
  return()
endif()

set(DXHASH_PROFILE release CACHE STRING "Cargo's profile: release, or dev, which builds sooner and runs slower")
set(DXHASH_TARGET "" CACHE STRING "The Rust target to build for, if not this machine")
set(DXHASH_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Cargo's own build folder, which builds can share")

if(DXHASH_PROFILE STREQUAL "release")
  set(profile_folder release)
elseif(DXHASH_PROFILE STREQUAL "dev")
  set(profile_folder debug)
else()
  message(FATAL_ERROR "DXHASH_PROFILE must be release or dev, not '${DXHASH_PROFILE}'")
endif()

# An IDE often lacks the PATH that rustup gives a shell.
find_program(DXHASH_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" "$ENV{USERPROFILE}/.cargo/bin")
file(STRINGS Cargo.toml oldest_rust REGEX "^rust-version = ")
string(REGEX MATCH "[0-9.]+" oldest_rust "${oldest_rust}")
set(needs_rust "dxhash needs Rust ${oldest_rust} or later to build")
set(remedy "Install Rust, or set DXHASH_CARGO to the path of its cargo.")
if(NOT DXHASH_CARGO)
  message(FATAL_ERROR "${needs_rust}, and cargo was not found. ${remedy}")
endif()

# rustup must not download a toolchain unasked. Cargo would warn that it cannot reach make's job server.
set(cargo "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MFLAGS RUSTUP_AUTO_INSTALL=0 "${DXHASH_CARGO}")
execute_process(COMMAND ${cargo} --version --verbose
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  OUTPUT_VARIABLE about_cargo
  ERROR_VARIABLE about_cargo)
if(NOT about_cargo MATCHES "release: ([0-9.]+).*host: ([^\r\n]+)")
  message(FATAL_ERROR "${needs_rust}, and ${DXHASH_CARGO} does not run. ${remedy}\n${about_cargo}")
endif()
set(rust_version "${CMAKE_MATCH_1}")
set(rust_host "${CMAKE_MATCH_2}")
if(rust_version VERSION_LESS oldest_rust)
  message(FATAL_ERROR "${needs_rust}, and ${DXHASH_CARGO} is ${rust_version}. ${remedy}")
endif()

if(DXHASH_TARGET)
  set(rust_target "${DXHASH_TARGET}")
elseif(CMAKE_CROSSCOMPILING)
  message(FATAL_ERROR "To cross-compile dxhash, set DXHASH_TARGET to a Rust target, such as aarch64-unknown-linux-gnu, "
    "and name its linker in Cargo's configuration.")
else()
  set(rust_target "${rust_host}")
endif()
set(built "${DXHASH_TARGET_DIR}/${rust_target}/${profile_folder}")

# The build folder is laid out as dxhash-sys/install/install lays out a prefix. The names in capitals fill its template.
set(STATIC lib/libdxhash.a)
set(built_static libdxhash.a)
set(import_library "")
set(merge_archive "")
if(rust_target MATCHES "windows")
  set(SHARED bin/dxhash.dll)
  set(built_shared dxhash.dll)
  set(SYSTEM_LIST kernel32 ntdll userenv ws2_32 dbghelp synchronization)
  if(rust_target MATCHES "msvc")
    set(STATIC lib/dxhash-static.lib)
    set(built_static dxhash.lib)
    set(import_library lib/dxhash.lib)
    set(built_import_library dxhash.dll.lib)
  else()
    set(import_library lib/libdxhash.dll.a)
    set(built_import_library libdxhash.dll.a)
  endif()
  set(LINKED_AS "IMPORTED_IMPLIB \"\${_dxhash_prefix}/${import_library}\"")
elseif(rust_target MATCHES "apple")
  set(SHARED lib/libdxhash.0.dylib)
  set(built_shared libdxhash.dylib)
  set(SYSTEM_LIST m)
  set(LINKED_AS "IMPORTED_SONAME @rpath/libdxhash.0.dylib")
else()
  set(SHARED lib/libdxhash.so.0)
  set(built_shared libdxhash.so)
  set(built_static libdxhash-merged.a)
  set(SYSTEM_LIST pthread dl m)
  set(LINKED_AS "IMPORTED_SONAME libdxhash.so.0")
  set(binutils "")
  if(CMAKE_CROSSCOMPILING)
    set(binutils "LD=${CMAKE_LINKER}" "NM=${CMAKE_NM}" "OBJCOPY=${CMAKE_OBJCOPY}" "AR=${CMAKE_AR}")
  endif()
  set(merge_archive COMMAND "${CMAKE_COMMAND}" -E env ${binutils} sh dxhash-sys/install/merge-archive "${built}")
endif()

set(libraries "")
set(copy_libraries "")
macro(dxhash_copy from to)
  list(APPEND libraries "${PROJECT_BINARY_DIR}/${to}")
  list(APPEND copy_libraries
    COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${built}/${from}" "${PROJECT_BINARY_DIR}/${to}")
endmacro()
dxhash_copy(${built_shared} ${SHARED})
dxhash_copy(${built_static} ${STATIC})
if(import_library)
  dxhash_copy(${built_import_library} ${import_library})
endif()

# This runs in every build, since only Cargo knows what is stale. If nothing is, no program is linked again.
add_custom_target(dxhash_cargo ALL
  COMMAND ${cargo} build --locked --package dxhash-sys --profile ${DXHASH_PROFILE}
    --target ${rust_target} --target-dir "${DXHASH_TARGET_DIR}"
  ${merge_archive}
  ${copy_libraries}
  BYPRODUCTS ${libraries}
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Building dxhash with Cargo"
  USES_TERMINAL VERBATIM)

file(GLOB_RECURSE headers RELATIVE "${PROJECT_SOURCE_DIR}" include/*.h include/*.hpp)
foreach(header IN LISTS headers)
  configure_file("${header}" "${header}" COPYONLY)
endforeach()

# The targets come from the file that find_package reads, so they are the same.
configure_file(dxhash-sys/install/dxhashConfig.cmake.in lib/cmake/dxhash/dxhashConfig.cmake @ONLY)
include("${PROJECT_BINARY_DIR}/lib/cmake/dxhash/dxhashConfig.cmake")
foreach(library dxhash::dxhash dxhash::static)
  set_target_properties(${library} PROPERTIES IMPORTED_GLOBAL TRUE)
  add_dependencies(${library} dxhash_cargo)
endforeach()
