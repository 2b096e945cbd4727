#pragma once

#include <bidomain_dg/fem/stiffness.h>

#include <numeric>

namespace bidomain_dg {

inline Vector product(const Stiffness &stiffness, const Vector &u) {
  Vector result(u.size());
  stiffness.apply(u.data(), result.data());
  return result;
}

inline double relative_difference(const Vector &a, const Vector &b) {
  double difference = 0, size = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    difference = std::isnan(a[i] - b[i]) ? 1e300 : std::max(difference, std::abs(a[i] - b[i]));
    size = std::max(size, std::abs(a[i]));
  }
  return Communicator().max(difference) / Communicator().max(size);
}

inline double energy(const Stiffness &stiffness, const Vector &u) {
  return Communicator().sum(std::inner_product(u.begin(), u.end(), product(stiffness, u).begin(), 0.0));
}

inline Matrix dense_matrix(const Form &form) {
  const std::unique_ptr<Stiffness> stiffness = make_matrix_free(form);
  const std::size_t n = form.mesh.n_cells() * form.element.n_dofs;
  Matrix A(n, n);
  Vector unit(n);
  for (std::size_t j = 0; j < n; ++j) {
    unit[j] = 1;
    stiffness->apply(unit.data(), &A(j, 0));
    unit[j] = 0;
  }
  return A;
}

} // namespace bidomain_dg
