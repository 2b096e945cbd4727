// How nearly the bidomain equations decouple: the part of phi_e that is a multiple of V, which a time scheme
// can treat apart.
#pragma once

#include <bidomain_dg/tissue/domain.h>

#include <bidomain_dg/tissue/problem.h>

namespace bidomain_dg {

/// Whether S_e is one multiple of S_i throughout, so that a bidomain comes to a monodomain.
bool has_equal_anisotropy(const Domain &domain, const Forcing &forcing);

/// Collective. Sets the bidomain's `kappa` and `cell_kappa`, for steps of at most `longest_step`.
void find_decoupling(const Domain &domain, double longest_step, Problem &problem);

} // namespace bidomain_dg
