#pragma once

#include <absl/functional/function_ref.h>

#include <span>
#include <string_view>

#include "matcher/cluster/courier.hpp"
#include "matcher/recursion/derivation.hpp"

// Derivations on their way from the root to the peers.
namespace associon::matcher::cluster {

// The functions that every peer has, in the same order.
using SharedFunctions = std::span<const Function* const>;

// Why it cannot be sent; empty if it can.
std::string_view obstacle_to_sending(const Derivation& derivation, SharedFunctions functions);
// Relations travel as numbers.
void write_rule(Outgoing& out, Context& context, const Derivation& derivation, SharedFunctions functions,
                absl::FunctionRef<std::uint32_t(Relation&)> number_of);
// It has one right term, and every term has at least one component.
Statement read_rule(Incoming& in, SharedFunctions functions, absl::FunctionRef<Id(std::uint32_t)> name_of);

// A copy in which `change` has been applied to every term, however deep.
Literal with_terms(Literal literal, absl::FunctionRef<void(Term&)> change);

}  // namespace associon::matcher::cluster
