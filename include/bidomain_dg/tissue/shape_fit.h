// Checks how well the mesh represents the boxes and balls of a case.
#pragma once

#include <bidomain_dg/tissue/domain.h>

#include <bidomain_dg/tissue/forcing.h>

namespace bidomain_dg {

/// Collective. Regions take whole cells, and electrodes whole faces. Warns where that rounds a box or a ball,
/// or the channel beside one, out of shape.
void warn_of_rounded_shapes(const Domain &domain, const std::vector<ElectrodeSides> &electrodes,
                            std::vector<std::string> &warnings);

} // namespace bidomain_dg
