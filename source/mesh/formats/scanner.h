// The tokeniser of text and binary mesh files.
#pragma once

#include <bidomain_dg/base/point.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace bidomain_dg {

/// How a number is stored in a binary file.
struct BinaryType {
  enum Kind { integer, natural, real } kind;
  unsigned size;

  double decode(const char *bytes, bool big_endian) const;
};
constexpr BinaryType int32{BinaryType::integer, 4}, uint32{BinaryType::natural, 4},
    uint64{BinaryType::natural, 8}, float32{BinaryType::real, 4}, float64{BinaryType::real, 8};

/// Whether a number is whole, and small enough to be exact.
bool is_whole(double value);

/// In bytes: half of the machine's memory.
std::size_t largest_file();

/// Reads words and numbers from a file, never past its end, and fails with the line or byte.
/// Each `what` names what is expected, such as "a vertex number".
class Scanner {
public:
  bool binary = false; ///< numbers with a BinaryType are stored as that; false: as text
  bool big_endian = false;
  bool by_lines = true; ///< words come from one line until end_line()

  explicit Scanner(std::string path);
  /// Declares the file to be text, in any encoding, and goes back to its start.
  void decode_as_text();
  const std::string &path() const { return path_; }
  std::string_view bytes() const { return bytes_; }
  std::size_t remaining() const { return end_ - position_; }
  /// From here on, reads just these bytes.
  void select(std::size_t begin, std::size_t end);

  [[noreturn]] void fail(const std::string &message) const;
  [[noreturn]] void fail_expecting(std::string_view what, std::string_view found) const;

  /// The next word, or nothing at the end. Skips comments from `#` on.
  std::string_view peek();
  std::string_view word(std::string_view what);
  /// Takes the next word if it is this keyword, in any letter case.
  bool accept(std::string_view keyword);
  void expect(std::string_view keyword);
  std::size_t words_left_in_line();
  std::string_view rest_of_line();
  /// Requires that the line has no more words. Binary records have no lines.
  void end_record();
  void end_line();
  void end_file();
  /// Goes past the next occurrence of this text.
  void skip_past(std::string_view text);
  std::string_view take_bytes(std::size_t count);

  double number(std::string_view what, std::optional<BinaryType> type = {});
  /// The same, but it may be infinite, or NaN, with which files pad their data.
  double datum(std::string_view what, std::optional<BinaryType> type = {});
  Point point(unsigned n_components, BinaryType type);
  std::int64_t integer(std::string_view what, std::optional<BinaryType> type = {});
  int tag(std::optional<BinaryType> type = {});
  /// Nothing for NaN.
  std::optional<int> tag_if_any(std::optional<BinaryType> type = {});
  /// A number of things that are still to come in this file, which therefore cannot exceed its size.
  std::size_t count(std::string_view what, std::optional<BinaryType> type = {});

private:
  std::string path_, bytes_;
  std::size_t position_ = 0, end_ = 0, last_read_ = 0;
  bool is_text_ = false, at_line_start_ = true;
};

} // namespace bidomain_dg
