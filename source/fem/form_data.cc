#include <bidomain_dg/fem/form_data.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <cassert>

namespace bidomain_dg {

template <typename Number>
FormData<Number>::FormData(const Form &form)
    : elements(form.elements), n_faces(form.mesh.shape.n_faces()), metric_size(form.metric->per_cell()),
      no_side(form.mesh.n_sides() + n_remote_sides(form.mesh)), opposite_sides(form.mesh.opposite_side),
      projections(elements.projections<Number>()), permutations_(256 * elements.kinds.size()),
      per_point_(form.metric->variation == Variation::at_points) {
  const LocalMesh &mesh = form.mesh;
  assert(form.omega.size() == mesh.n_sides() && form.gamma.size() == mesh.n_sides() &&
         "a weight and a penalty for each side");
  if constexpr (std::is_same_v<Number, double>) {
    metric = form.metric->values.data();
    metric_owner_ = form.metric;
  } else {
    const auto copy =
        std::make_shared<std::vector<Number>>(form.metric->values.begin(), form.metric->values.end());
    metric = copy->data();
    metric_owner_ = copy;
  }

  std::replace(opposite_sides.begin(), opposite_sides.end(), LocalMesh::boundary, no_side);
  for (const std::uint32_t side : form.dirichlet_sides)
    opposite_sides[side] = no_side;
  // An insulated side must not see the flux of a Dirichlet neighbour.
  for (std::size_t side = 0; side < mesh.n_sides(); ++side)
    if (form.omega[side] == 0 && form.gamma[side] == 0)
      opposite_sides[side] = no_side;
    else if (elements.has_mortar(side))
      opposite_sides[side] = no_side + 1;

  face_coefficients.reserve(2 * mesh.n_sides());
  for (std::size_t first = 0; first < mesh.n_sides(); first += n_faces)
    for (const auto *coefficient : {&form.omega, &form.gamma})
      face_coefficients.insert(face_coefficients.end(), coefficient->begin() + first,
                               coefficient->begin() + first + n_faces);

  for (std::size_t side = 0; side < mesh.n_sides() && !mesh.shape.simplex; ++side) {
    const unsigned orientation = mesh.orientations[side];
    const Element &element = elements.of(side / n_faces);
    const unsigned n = element.degree + 1;
    auto &permutation = permutations_[256 * elements.kind_of(side / n_faces) + orientation];
    if (mesh.opposite_side[side] == LocalMesh::boundary || !permutation.empty() || !is_turned(orientation))
      continue;
    for (unsigned k = 0; k < element.n_dofs / n; ++k)
      permutation.push_back(opposite_point(mesh.shape, orientation, n, k));
  }
}

template <typename Number>
void FormData<Number>::load(const std::uint32_t *cells, unsigned count, Pack<Number> *G,
                            Pack<Number> *omega_gamma) const {
  assert(count > 0 && count <= lanes<Number> && "a batch has from one cell to one in each lane");
  load_batch<Number>(lane_pointers(metric, metric_size, cells, count), metric_size_of(elements.of(*cells)),
                     G);
  load_batch<Number>(lane_pointers(face_coefficients.data(), 2 * n_faces, cells, count), 2 * n_faces,
                     omega_gamma);
}

template struct FormData<float>;
template struct FormData<double>;

} // namespace bidomain_dg
