# pip cannot install the system's packages, so a build for it first names all that are missing.
set(headers
    rocksdb/db.h=librocksdb-dev gflags/gflags.h=libgflags-dev snappy.h=libsnappy-dev bzlib.h=libbz2-dev
    lz4.h=liblz4-dev zstd.h=libzstd-dev zlib.h=zlib1g-dev boost/spirit/home/x3.hpp=libboost-dev
    absl/base/config.h=libabsl-dev fmt/core.h=libfmt-dev tbb/task_arena.h=libtbb-dev hwy/highway.h=libhwy-dev
    re2/re2.h=libre2-dev utf8proc.h=libutf8proc-dev simdjson.h=libsimdjson-dev sqlite3.h=libsqlite3-dev
    ffi.h=libffi-dev serd-0/serd/serd.h=libserd-dev CLI/CLI.hpp=libcli11-dev histedit.h=libedit-dev
    mimalloc.h=libmimalloc-dev)
set(missing)
foreach(entry IN LISTS headers)
  string(REPLACE "=" ";" entry ${entry})
  list(GET entry 0 header)
  list(GET entry 1 package)
  unset(found)
  find_path(found ${header} NO_CACHE)
  if(NOT found)
    list(APPEND missing ${package})
  endif()
endforeach()
find_package(PkgConfig QUIET)
if(NOT PKG_CONFIG_FOUND)
  list(APPEND missing pkg-config)
endif()
find_package(Python QUIET COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND)
  list(APPEND missing python3-dev)
endif()
if(missing)
  list(JOIN missing " " missing)
  message(FATAL_ERROR "associon needs these Debian packages, or your system's equivalents:\n"
                      "  sudo apt-get install ${missing}")
endif()
