// Text and numbers for XML and HTML output.
#pragma once

#include <string>

namespace bidomain_dg {

/// Any bytes as text for XML or HTML, between tags or in a quoted attribute.
std::string escape_markup(const std::string &text);

/// The same, but cut short after a long paragraph's worth.
std::string html_text(const std::string &text);

/// With at most so many significant digits.
std::string rounded_digits(double value, int digits);

} // namespace bidomain_dg
