// A libFuzzer target: any file is read, or refused with an Error. doc/cellml.md has the commands.

#include "bidomain_dg/membrane/cellml.h"
#include "bidomain_dg/base/error.h"
#include "bidomain_dg/base/text.h"

#include <cstdint>
#include <fstream>

namespace {

/// Keeps imports to the working directory.
bool may_import_from_elsewhere(const std::string &text) {
  for (auto href = text.find("href"); href != std::string::npos; href = text.find("href", href + 1)) {
    const auto open = text.find_first_of("\"'", href);
    if (open != std::string::npos && text.find_first_of("/%&", open) < text.find(text[open], open + 1))
      return true;
  }
  return false;
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, std::size_t size) {
  const std::string bytes(data, data + size);
  std::ofstream("fuzzed.cellml", std::ios::binary) << bytes;
  try {
    std::vector<std::string> warnings;
    // Half of the inputs are read for a case that has a say in the roles.
    bidomain_dg::CellmlOptions options;
    if (size % 2 == 1)
      options = {"",
                 "",
                 size % 4 == 1 ? "J_stim" : "",
                 {{"tau_out", [](double usual) { return 2 * usual; }}, {"tau_in", {}}},
                 1};
    if (!may_import_from_elsewhere(bidomain_dg::decode_text(bytes)))
      bidomain_dg::read_cellml("fuzzed.cellml", options, warnings);
  } catch (const bidomain_dg::Error &) {
  }
  return 0;
}
