#include <bidomain_dg/io/markup.h>

#include <bidomain_dg/base/text.h>

#include <array>
#include <charconv>

namespace bidomain_dg {

std::string escape_markup(const std::string &text) {
  std::string spaced = text, escaped;
  // XML has no way to write control characters.
  for (char &letter : spaced)
    if (static_cast<unsigned char>(letter) < ' ' && letter != '\n')
      letter = ' ';
  for (const char letter : decode_text(spaced))
    if (std::string_view("<>&\"'").find(letter) == std::string_view::npos)
      escaped += letter;
    else
      escaped += "&#" + std::to_string(static_cast<int>(letter)) + ';';
  return escaped;
}

std::string html_text(const std::string &text) {
  std::size_t length = 2000;
  if (text.size() <= length)
    return escape_markup(text);
  while (length > 0 && (text[length] & 0xC0) == 0x80) // Not within a character.
    --length;
  return escape_markup(text.substr(0, length)) + "…";
}

std::string rounded_digits(double value, int digits) {
  std::array<char, 32> text{};
  return {
      text.data(),
      std::to_chars(text.data(), text.data() + text.size(), value, std::chars_format::general, digits).ptr};
}

} // namespace bidomain_dg
