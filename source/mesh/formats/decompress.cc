#include "decompress.h"

#include <lz4.h>
#include <lzma.h>
#include <zlib.h>

#include <climits>
#include <cstdint>

namespace bidomain_dg {

std::optional<Compressor> compressor_named(std::string_view name) {
  if (name == "vtkZLibDataCompressor")
    return Compressor::zlib;
  if (name == "vtkLZ4DataCompressor")
    return Compressor::lz4;
  if (name == "vtkLZMADataCompressor")
    return Compressor::lzma;
  return {};
}

bool decompress(Compressor compressor, std::string_view packed, char *out, std::size_t size) {
  const auto *in = reinterpret_cast<const std::uint8_t *>(packed.data());
  if (compressor == Compressor::zlib) {
    uLongf written = size;
    return uncompress(reinterpret_cast<Bytef *>(out), &written, in, packed.size()) == Z_OK && written == size;
  }
  if (compressor == Compressor::lz4)
    return size <= INT_MAX && packed.size() <= INT_MAX &&
           LZ4_decompress_safe(packed.data(), out, static_cast<int>(packed.size()), static_cast<int>(size)) ==
               static_cast<int>(size);
  std::uint64_t most_memory = 128U << 20U; // the strongest preset needs half of this
  std::size_t read = 0, written = 0;
  return lzma_stream_buffer_decode(&most_memory, 0, nullptr, in, &read, packed.size(),
                                   reinterpret_cast<std::uint8_t *>(out), &written, size) == LZMA_OK &&
         written == size;
}

} // namespace bidomain_dg
