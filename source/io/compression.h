// zlib's compression and checksum.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace bidomain_dg {

/// A zlib stream. Level 0 only stores, 1 is the fastest and 9 the smallest.
std::string zlib_stream(std::string_view bytes, int level);

/// The CRC-32 of zlib, continued from that of earlier bytes.
std::uint32_t checksum(std::string_view bytes, std::uint32_t so_far = 0);

} // namespace bidomain_dg
