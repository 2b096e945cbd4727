#include "compression.h"

#include <zlib.h>

#include <cassert>
#include <new>

namespace bidomain_dg {

std::string zlib_stream(std::string_view bytes, int level) {
  assert(level >= 0 && level <= 9 && "one of zlib's levels, or its refusal would pass for a lack of memory");
  uLongf length = compressBound(bytes.size());
  std::string stream(length, '\0');
  if (compress2(reinterpret_cast<Bytef *>(stream.data()), &length,
                reinterpret_cast<const Bytef *>(bytes.data()), bytes.size(), level) != Z_OK)
    throw std::bad_alloc();
  stream.resize(length);
  return stream;
}

std::uint32_t checksum(std::string_view bytes, std::uint32_t so_far) {
  // zlib starts anew when given a null pointer, which an empty list may have.
  return bytes.empty() ? so_far
                       : crc32_z(so_far, reinterpret_cast<const Bytef *>(bytes.data()), bytes.size());
}

} // namespace bidomain_dg
