pkg_check_modules(HWY REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(RE2 REQUIRED IMPORTED_TARGET re2)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)

associon_layer(matcher)
associon_short_loops(associon_matcher)
# Highway includes it again for each instruction set.
set_source_files_properties(expression/lane_kernels.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(associon_matcher PUBLIC associon_storage PRIVATE PkgConfig::HWY PkgConfig::RE2 PkgConfig::UTF8PROC absl::time)
# GCC sees uninitialised reads in every copy of an empty absl::InlinedVector.
target_compile_options(associon_matcher PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
