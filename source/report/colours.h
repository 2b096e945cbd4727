// The colours of the report's maps and curves.
#pragma once

#include <array>
#include <cstdint>

namespace bidomain_dg {

using Colour = std::array<std::uint8_t, 3>;

/// Equally spaced samples of the viridis colour map (Smith and van der Walt, CC0). Its lightness rises
/// evenly, so it reads the same with any kind of colour blindness.
inline constexpr std::array<Colour, 9> viridis{{{68, 1, 84},
                                                {71, 45, 123},
                                                {59, 82, 139},
                                                {44, 114, 142},
                                                {33, 145, 140},
                                                {40, 174, 128},
                                                {94, 201, 98},
                                                {173, 220, 48},
                                                {253, 231, 37}}};

/// Okabe and Ito's palette for colour-blind readers, with grey for its yellow, which is faint on white.
inline constexpr std::array curve_colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                          "#e69f00", "#56b4e9", "#000000", "#999999"};

} // namespace bidomain_dg
