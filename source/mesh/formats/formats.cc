#include "formats.h"

#include <bidomain_dg/base/error.h>
#include <bidomain_dg/base/text.h>

#include <algorithm>

namespace bidomain_dg {

std::string extension_of(const std::string &path) {
  return fold_case(std::filesystem::path(path).extension().string());
}

std::optional<std::string> find_companion(const std::string &path,
                                          const std::vector<std::string> &extensions) {
  for (const std::string &lower : extensions) {
    std::string upper = lower;
    std::transform(lower.begin(), lower.end(), upper.begin(),
                   [](unsigned char c) { return std::toupper(c); });
    std::error_code ignored;
    for (const std::string &extension : {lower, upper})
      if (const auto companion = std::filesystem::path(path).replace_extension(extension);
          exists(companion, ignored))
        return companion.string();
  }
  return {};
}

std::string require_companion(const std::string &path, const std::vector<std::string> &extensions) {
  if (const auto companion = find_companion(path, extensions))
    return *companion;
  throw input_error(path + ": its cells are missing. Put the " + join(extensions, " or ") +
                    " file of the same name beside it.");
}

std::vector<std::filesystem::path> files_beside(const std::filesystem::path &path) {
  std::vector<std::filesystem::path> paths;
  std::error_code error;
  std::filesystem::directory_iterator entry(path.has_parent_path() ? path.parent_path() : ".", error);
  for (; !error && entry != std::filesystem::directory_iterator(); entry.increment(error))
    paths.push_back(entry->path());
  std::sort(paths.begin(), paths.end());
  return paths;
}

std::string without_quotes(std::string_view name) {
  if (name.size() > 1 && name[0] == '"')
    name = name.substr(1, name.rfind('"') - 1);
  return decode_text(std::string(name));
}

void add_vertex(Scanner &in, FileMesh &file, std::int64_t number, const Point &point) {
  if (!file.add_vertex(number, point))
    in.fail("vertex " + std::to_string(number) + " is defined twice. Give each vertex its own number.");
}

void read_nodes(Scanner &in, const FileMesh &file, std::int64_t element, BinaryType type,
                std::vector<std::uint32_t> &nodes) {
  for (std::uint32_t &node : nodes) {
    const std::int64_t number = in.integer("a vertex number", type);
    const std::optional<std::uint32_t> index = file.find_vertex(number);
    if (!index)
      in.fail(unknown_vertex(file, element, number));
    node = *index;
  }
}

} // namespace bidomain_dg
