#pragma once

#include <string>

#include "query/session/commands/command.hpp"

namespace associon::query {

// Refuses a file name that does not end in .dot, .svg or .png.
void check_picture_name(const Invocation& call, const std::string& file);
// Writes a Graphviz text as it is, or as `dot` draws it. A failure leaves no file.
void write_picture(const Invocation& call, const std::string& file, const std::string& graphviz);

}  // namespace associon::query
