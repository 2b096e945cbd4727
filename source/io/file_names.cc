#include <bidomain_dg/io/file_names.h>

#include <algorithm>
#include <charconv>
#include <cstring>

namespace bidomain_dg {

std::string NumberedName::operator()(std::uint64_t number) const {
  constexpr std::size_t width = 5;
  const std::string digits = std::to_string(number);
  return prefix + std::string(width - std::min(width, digits.size()), '0') + digits + suffix;
}

std::vector<std::uint64_t> NumberedName::find_in(const std::filesystem::path &folder) const {
  std::vector<std::uint64_t> numbers;
  if (!std::filesystem::is_directory(folder))
    return numbers;
  for (const auto &entry : std::filesystem::directory_iterator(folder)) {
    const std::string name = entry.path().filename().string();
    std::uint64_t number = 0;
    std::from_chars(name.data() + std::min(std::strlen(prefix), name.size()), name.data() + name.size(),
                    number);
    if (name == (*this)(number))
      numbers.push_back(number);
  }
  std::sort(numbers.begin(), numbers.end());
  return numbers;
}

} // namespace bidomain_dg
