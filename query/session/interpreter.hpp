#pragma once

#include "query/language/tree/tree.hpp"
#include "query/session/session.hpp"

namespace associon::query {

// Runs checked sentences, each inside Session::atomically. `source` is that of their places.
void run_sentence(Session& session, const language::Sentence& sentence, const Loan& source);
// Each of the facts is a sentence. Those beyond the end of `facts.place` are left out.
void run_fact_sentences(Session& session, const language::Facts& facts);

}  // namespace associon::query
