find_package(Boost 1.74 REQUIRED)
pkg_check_modules(RE2 REQUIRED IMPORTED_TARGET re2)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)

associon_layer(query)
target_include_directories(associon_query PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(associon_query PRIVATE associon_matcher Boost::headers PkgConfig::RE2 PkgConfig::UTF8PROC)
set_source_files_properties(session/database.cpp PROPERTIES COMPILE_DEFINITIONS ASSOCION_VERSION="${PROJECT_VERSION}")
