// Reading text files in any common encoding, parsing numbers and words, and quoting them in messages.
#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bidomain_dg {

/// A whole file. Throws an input_error if it is missing, a directory, unreadable or larger than the limit.
std::string read_bytes(const std::filesystem::path &path, std::size_t size_limit);

/// Valid UTF-8 with LF line ends and no byte-order mark, from UTF-8, UTF-16 or Windows-1252 (so Latin-1)
/// with any line ends.
std::string decode_text(std::string bytes);

/// Replaces what word processors put into UTF-8 text by plain ASCII: special spaces, dashes and minus signs,
/// quotes, times and dot signs, the micro sign (u), the degree sign (deg) and superscripts (^2, ^-1).
std::string normalise_typography(std::string text);

/// A finite number that fills the text but for blanks, in any locale. `+1` and Fortran's `1d-3` count.
std::optional<double> parse_number(std::string_view text);
/// The shortest text that reads back as the same number.
std::string format_number(double value);

/// Without leading and trailing ASCII white space.
std::string_view trim(std::string_view text);
/// The trimmed parts between separators, empty ones included. They point into the text.
std::vector<std::string_view> split(std::string_view text, char separator);
/// The runs of characters between ASCII white space. They point into the text.
std::vector<std::string_view> split_words(std::string_view text);
std::string join(const std::vector<std::string> &parts, std::string_view separator);
/// With ASCII letters in lower case.
std::string fold_case(std::string_view text);
/// In single quotes for a message: shortened if long, and without control characters.
std::string in_quotes(std::string_view text);

/// The candidate that the word is most likely a slip for, if any is close.
std::optional<std::string> nearest_name(std::string_view word, const std::vector<std::string> &candidates);
/// " Did you mean 'name'?", to append to a sentence, or nothing if no candidate is close.
std::string did_you_mean(std::string_view word, const std::vector<std::string> &candidates);

} // namespace bidomain_dg
