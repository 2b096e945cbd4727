// Decompression of the data blocks in VTK's XML files.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace bidomain_dg {

enum class Compressor { zlib, lz4, lzma };

/// By the name that a VTK file gives it, such as vtkZLibDataCompressor.
std::optional<Compressor> compressor_named(std::string_view name);

/// Expands one block into `out`, and never past its `size`. False unless it is sound and has just that size.
bool decompress(Compressor compressor, std::string_view packed, char *out, std::size_t size);

} // namespace bidomain_dg
