// Writing a file so that a crash never leaves half of it.
#pragma once

#include <filesystem>
#include <string_view>

namespace bidomain_dg {

/// Replaces the file in one step, so that a reader sees the old content or the new, never a part. With sync,
/// the new content is on the disk when this returns. On failure, throws a write_error and leaves the old
/// file.
void write_atomically(const std::filesystem::path &path, std::string_view bytes, bool sync = false);

} // namespace bidomain_dg
