// The lexical check of an expression, before muparser sees it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace bidomain_dg::prm {

/// An expression's text, made fit for muparser.
struct Formula {
  std::string text;
  std::vector<std::string> functions, variables; ///< The names that it uses, each once.
};

/// Throws BadValue for what muparser would accept with another meaning than the user's: a decimal comma, an
/// assignment, a chain of comparisons.
Formula scan_formula(std::string_view text);

/// Whether the text may name a variable.
bool is_identifier(std::string_view text);

} // namespace bidomain_dg::prm
