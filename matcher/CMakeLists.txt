pkg_check_modules(RE2 REQUIRED IMPORTED_TARGET re2)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)

associon_layer(matcher)
associon_short_loops(associon_matcher)
target_link_libraries(associon_matcher PUBLIC associon_storage PRIVATE PkgConfig::RE2 PkgConfig::UTF8PROC)
# GCC sees uninitialised reads in every copy of an empty absl::InlinedVector.
target_compile_options(associon_matcher PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
