#include "scanner.h"

#include <bidomain_dg/base/error.h>
#include <bidomain_dg/base/text.h>

#include <unistd.h>

#include <algorithm>
#include <cassert>
#include <charconv>
#include <climits>
#include <cstring>

namespace bidomain_dg {
namespace {
constexpr std::string_view a_tag = "a tag, a whole number of up to 31 bits";

bool is_space(char c) {
  return c == ' ' || (c >= '\t' && c <= '\r');
}

/// As C, Python, MATLAB and Windows' C library print them.
std::optional<double> parse_not_finite(std::string_view word) {
  const std::string text = fold_case(word.substr(word[0] == '-' || word[0] == '+'));
  if (text == "nan" || text.rfind("nan(", 0) == 0 || text.rfind("1.#qnan", 0) == 0 ||
      text.rfind("1.#ind", 0) == 0)
    return NAN;
  return text == "inf" || text == "infinity" ? std::optional(HUGE_VAL) : std::nullopt;
}

template <typename Real, typename Bits>
double from_bits(Bits bits) {
  Real value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}
} // namespace

double BinaryType::decode(const char *bytes, bool big_endian) const {
  assert(size >= 1 && size <= 8 && "a stored number fits in 64 bits");
  const auto byte = [&](unsigned i) {
    return static_cast<unsigned char>(bytes[big_endian ? i : size - 1 - i]);
  };
  std::uint64_t bits = kind == integer && byte(0) >= 0x80 ? UINT64_MAX : 0;
  for (unsigned i = 0; i < size; ++i)
    bits = bits << 8U | byte(i);
  if (kind == real)
    return size == 4 ? from_bits<float>(static_cast<std::uint32_t>(bits)) : from_bits<double>(bits);
  return kind == integer ? static_cast<double>(static_cast<std::int64_t>(bits)) : static_cast<double>(bits);
}

bool is_whole(double value) {
  return std::abs(value) < 0x1p53 && value == std::floor(value);
}

std::size_t largest_file() {
  return static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE) / 2;
}

Scanner::Scanner(std::string path)
    : path_(std::move(path)), bytes_(read_bytes(path_, largest_file())), end_(bytes_.size()) {
  if (bytes_.empty())
    throw input_error(path_ + ": the file is empty. Copy or export it again.");
}

void Scanner::decode_as_text() {
  bytes_ = normalise_typography(decode_text(std::move(bytes_)));
  is_text_ = true;
  select(0, bytes_.size());
}

void Scanner::select(std::size_t begin, std::size_t end) {
  end_ = std::min(end, bytes_.size());
  last_read_ = position_ = std::min(begin, end_);
  at_line_start_ = true;
}

void Scanner::fail(const std::string &message) const {
  const auto line = [&] { return 1 + std::count(bytes_.data(), bytes_.data() + last_read_, '\n'); };
  throw input_error(path_ +
                    (is_text_ ? ", line " + std::to_string(line()) : ", byte " + std::to_string(last_read_)) +
                    ": " + message);
}

void Scanner::fail_expecting(std::string_view what, std::string_view found) const {
  const std::string expected = "expected " + std::string(what) + ", but ";
  if (found.empty())
    fail(expected + (position_ < end_ ? "the line ends. Complete the line."
                                      : "the data end. The file is cut short, or a count in it is too large; "
                                        "copy or export it again."));
  const bool has_comma = found.find(',') != std::string_view::npos;
  fail(expected + "found " + in_quotes(decode_text(std::string(found.substr(0, 100)))) +
       (has_comma ? ". Write decimal points, not commas, and put spaces between numbers."
                  : ". Correct it or the count before it, or export the file again."));
}

std::string_view Scanner::peek() {
  const bool crosses_lines = at_line_start_ || !by_lines;
  for (bool in_comment = false; position_ < end_; ++position_) {
    const char c = bytes_[position_];
    in_comment = c == '#' || (in_comment && c != '\n');
    if (c == '\n' ? !crosses_lines : !in_comment && !is_space(c))
      break;
  }
  std::size_t stop = position_;
  while (stop < end_ && !is_space(bytes_[stop]) && !(by_lines && bytes_[stop] == '#'))
    ++stop;
  if (stop > position_)
    last_read_ = position_;
  return {bytes_.data() + position_, stop - position_};
}

std::string_view Scanner::word(std::string_view what) {
  const std::string_view found = peek();
  if (found.empty())
    fail_expecting(what, found);
  position_ += found.size();
  at_line_start_ = false;
  return found;
}

bool Scanner::accept(std::string_view keyword) {
  const std::string_view found = peek();
  return found.size() == keyword.size() && fold_case(found) == fold_case(keyword) && !word(keyword).empty();
}

void Scanner::expect(std::string_view keyword) {
  if (!accept(keyword))
    fail_expecting(keyword, peek());
}

std::size_t Scanner::words_left_in_line() {
  if (at_line_start_)
    peek();
  std::size_t n_words = 0;
  for (std::size_t i = position_; i < end_ && bytes_[i] != '\n' && bytes_[i] != '#'; ++i)
    n_words += !is_space(bytes_[i]) && (i == position_ || is_space(bytes_[i - 1]));
  return n_words;
}

std::string_view Scanner::rest_of_line() {
  const std::string_view rest = bytes().substr(position_, remaining()),
                         line = rest.substr(0, rest.find('\n'));
  position_ += std::min(line.size() + 1, rest.size());
  at_line_start_ = true;
  return trim(line);
}

void Scanner::end_record() {
  if (!binary && by_lines)
    end_line();
}

void Scanner::end_line() {
  if (words_left_in_line() > 0)
    fail_expecting("the end of the line", peek());
  rest_of_line();
}

void Scanner::end_file() {
  if (!peek().empty())
    fail_expecting("the end of the data, by their count", peek());
}

void Scanner::skip_past(std::string_view text) {
  const std::size_t found = bytes().substr(0, end_).find(text, position_);
  position_ = found == std::string_view::npos ? end_ : found + text.size();
  at_line_start_ = false;
  if (found == std::string_view::npos)
    fail_expecting(in_quotes(text), "");
}

std::string_view Scanner::take_bytes(std::size_t count) {
  last_read_ = position_;
  position_ += std::min(count, remaining());
  if (position_ - last_read_ < count)
    fail_expecting(std::to_string(count) + " more bytes", "");
  at_line_start_ = true;
  return bytes().substr(last_read_, count);
}

double Scanner::datum(std::string_view what, std::optional<BinaryType> type) {
  if (binary && type)
    return type->decode(take_bytes(type->size).data(), big_endian);
  const std::string_view found = word(what);
  std::int64_t whole = 0; // most words of a mesh are, and they parse faster
  if (const auto [stop, error] = std::from_chars(found.begin(), found.end(), whole);
      stop == found.end() && error == std::errc())
    return static_cast<double>(whole);
  std::optional<double> value = parse_number(found);
  if (!value)
    value = parse_not_finite(found);
  if (!value)
    fail_expecting(what, found);
  return *value;
}

double Scanner::number(std::string_view what, std::optional<BinaryType> type) {
  const double value = datum(what, type);
  if (!std::isfinite(value))
    fail_expecting(what, format_number(value));
  return value;
}

Point Scanner::point(unsigned n_components, BinaryType type) {
  Point point;
  for (unsigned a = 0; a < n_components; ++a)
    point[a] = number("a coordinate", type);
  return point;
}

std::int64_t Scanner::integer(std::string_view what, std::optional<BinaryType> type) {
  const double value = number(what, type);
  if (!is_whole(value))
    fail_expecting(what, format_number(value));
  return static_cast<std::int64_t>(value);
}

std::optional<int> Scanner::tag_if_any(std::optional<BinaryType> type) {
  const double value = datum(a_tag, type);
  if (std::isnan(value))
    return {};
  if (!is_whole(value) || std::abs(value) > INT_MAX)
    fail_expecting(a_tag, format_number(value));
  return static_cast<int>(value);
}

int Scanner::tag(std::optional<BinaryType> type) {
  const std::optional<int> value = tag_if_any(type);
  if (!value)
    fail_expecting(a_tag, "nan");
  return *value;
}

std::size_t Scanner::count(std::string_view what, std::optional<BinaryType> type) {
  const std::int64_t value = integer(what, type);
  if (value < 0)
    fail_expecting(what, std::to_string(value));
  if (static_cast<std::size_t>(value) > remaining())
    fail(std::string(what) + " is " + std::to_string(value) + ", but only " + std::to_string(remaining()) +
         " bytes follow. The file is cut short or damaged; copy or export it again.");
  return value;
}

} // namespace bidomain_dg
