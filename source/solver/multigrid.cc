#include "amg.h"
#include "smoother.h"

#include <bidomain_dg/fem/cell_map.h>
#include <bidomain_dg/solver/multigrid.h>

#include <cassert>

namespace bidomain_dg {
namespace {
constexpr unsigned n_sweeps = 3; // of the smoother, before and after the coarse correction

/// The operator on continuous linear elements. `dirichlet_penalties` goes with problem.dirichlet_sides.
LinearMap coarse_solver(const VertexSpace &space, const EllipticOperator &problem, const Metric &metric,
                        const std::vector<double> &dirichlet_penalties) {
  assert(dirichlet_penalties.size() == problem.dirichlet_sides.size() &&
         "one penalty for each Dirichlet side");
  const LocalMesh &mesh = space.mesh;
  const CellShape shape = mesh.shape;
  const unsigned n = shape.n_vertices();
  VertexStiffness stiffness(space, metric);
  const auto diagonal = [&](std::size_t cell, unsigned v) -> double & {
    return stiffness.entry(mesh.cell_vertices[cell * n + v], mesh.cell_vertices[cell * n + v]);
  };

  const double cell_measure = gauss_rule(shape, 1).weights[0],
               face_measure = gauss_rule(face_shape(shape), 1).weights[0];
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const double mass =
        problem.mass_weights[cell] * MappedCell(mesh, cell).jacobian(cell_centre(shape)).measure;
    for (unsigned v = 0; v < n; ++v)
      diagonal(cell, v) += mass * cell_measure / n;
  }
  for (std::size_t k = 0; k < problem.dirichlet_sides.size(); ++k)
    for (unsigned v = 0; v < shape.n_face_vertices(); ++v)
      diagonal(problem.dirichlet_sides[k] / shape.n_faces(),
               shape.face_vertex(problem.dirichlet_sides[k] % shape.n_faces(), v)) +=
          dirichlet_penalties[k] * face_measure / shape.n_face_vertices();

  // Tying one vertex of a floating piece to 0 leaves the solution of a compatible system as it is.
  std::vector<double> first_cell(mesh.n_pieces, mesh.n_global_cells);
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    first_cell[mesh.cell_pieces[cell]] =
        std::min<double>(first_cell[mesh.cell_pieces[cell]], mesh.cell_ids[cell]);
  mesh.comm.min(first_cell);
  for (std::size_t cell = 0; cell < mesh.n_cells() && !problem.floating_pieces.empty(); ++cell)
    if (const auto piece = mesh.cell_pieces[cell];
        problem.floating_pieces[piece] && first_cell[piece] == mesh.cell_ids[cell])
      diagonal(cell, 0) += metric.at(cell, 0)[0][0];
  return make_amg(stiffness);
}

/// From the lower degree to the higher, or the transpose.
CellMap<float> transfer(CellShape shape, unsigned low, unsigned high, bool transposed) {
  assert(low < high && "the coarser space is embedded in the finer");
  const Element lower({shape.simplex ? shape.dim : 1, shape.simplex}, low), higher(lower.shape, high);
  const Matrix embedding = higher.projection() * lower.values(higher.rule.points);
  return {transposed ? transpose(embedding) : embedding, shape.simplex ? 1 : shape.dim};
}

/// The correction from continuous linear elements, for a residual of this element in each cell.
class VertexCorrection {
public:
  VertexCorrection(const Form &form, const EllipticOperator &problem, const Metric &means)
      : mesh_(form.mesh), vertices_(mesh_, std::vector<unsigned>(mesh_.n_cells()), 1),
        restriction_(transpose(VertexSpace::hats(form.element))),
        prolongation_(VertexSpace::hats(form.element)), at_corners_(mesh_.cell_vertices.size()),
        load_(vertices_.size()), solution_(vertices_.size()) {
    std::vector<double> dirichlet_penalties;
    for (const std::uint32_t side : problem.dirichlet_sides)
      dirichlet_penalties.push_back(form.gamma[side]);
    solver_ = coarse_solver(vertices_, problem, means, dirichlet_penalties);
  }

  void apply(const float *residual, float *correction) {
    restriction_.apply(mesh_.n_cells(), residual, at_corners_.data());
    at_vertices_.assign(mesh_.vertices.size(), 0);
    for (std::size_t k = 0; k < at_corners_.size(); ++k)
      at_vertices_[mesh_.cell_vertices[k]] += at_corners_[k];
    vertices_.collect(at_vertices_, load_.data());
    solver_(load_.data(), solution_.data());
    vertices_.spread(solution_.data(), at_vertices_);
    for (std::size_t k = 0; k < at_corners_.size(); ++k)
      at_corners_[k] = at_vertices_[mesh_.cell_vertices[k]];
    prolongation_.apply(mesh_.n_cells(), at_corners_.data(), correction);
  }

private:
  const LocalMesh &mesh_;
  VertexSpace vertices_;
  CellMap<float> restriction_, prolongation_;
  LinearMap solver_;
  Floats at_corners_;
  std::vector<double> at_vertices_;
  Vector load_, solution_;
};

class Multigrid {
public:
  /// Without `coarse` it ends in continuous linear elements.
  Multigrid(const Space &space, const EllipticOperator &problem, CoarseCorrection coarse)
      : mesh_(space.mesh), sweep_(mesh_, space.elements), shifts_(mesh_.n_cells()),
        coarse_(std::move(coarse)) {
    for (std::size_t cell = 0; cell < mesh_.n_cells(); ++cell)
      shifts_[cell] =
          problem.mass_weights[cell] * MappedCell(mesh_, cell).jacobian(cell_centre(mesh_.shape)).measure;
    const auto means = std::make_shared<Metric>(problem.metric->cell_means(space.element));

    for (unsigned degree = space.element.degree, lower = 0; degree > 0; degree = lower) {
      lower = degree > lowest_multigrid_degree ? (degree + 1) / 2 : 0;
      const Element &element = elements_.emplace_back(mesh_.shape, degree);
      Form form(mesh_, {element, space.elements.mortars}, smoothers_.empty() ? problem.metric : means,
                problem.penalty.definite());
      form.set_dirichlet_sides(problem.dirichlet_sides);
      smoothers_.push_back(std::make_unique<Smoother>(form, shifts_, sweep_, n_sweeps));
      if (lower > 0)
        transfers_.push_back(
            {transfer(mesh_.shape, lower, degree, true), transfer(mesh_.shape, lower, degree, false)});
      else if (!coarse_)
        coarse_ = [vertices = std::make_shared<VertexCorrection>(form, problem, *means)](
                      const float *in, float *out) { vertices->apply(in, out); };
    }
  }

  void apply(const double *in, double *out) {
    // Scaling keeps a small residual within the range of single precision.
    Smoother &finest = *smoothers_[0];
    const std::size_t n = finest.x.size();
    const double size = std::sqrt(mesh_.comm.sum(local_dot(in, in, n))), scale = size > 0 ? 1 / size : 0;
    for_each_index(n, [=, r = finest.residual.data()](std::size_t i) { r[i] = scale * in[i]; });
    cycle(0);
    for_each_index(n, [=, x = finest.x.data()](std::size_t i) { out[i] = size * x[i]; });
  }

private:
  void cycle(std::size_t index) {
    Smoother &own = *smoothers_[index];
    own.smooth_from_zero();
    if (index + 1 < smoothers_.size()) {
      Smoother &lower = *smoothers_[index + 1];
      transfers_[index].restriction.apply(mesh_.n_cells(), own.residual.data(), lower.residual.data());
      cycle(index + 1);
      transfers_[index].prolongation.apply(mesh_.n_cells(), lower.x.data(), own.direction.data());
    } else {
      coarse_(own.residual.data(), own.direction.data());
    }
    own.correct_and_smooth();
  }

  struct Transfer {
    CellMap<float> restriction, prolongation;
  };
  const LocalMesh &mesh_;
  Sweep sweep_;
  std::vector<float> shifts_;
  std::deque<Element> elements_;
  std::vector<std::unique_ptr<Smoother>> smoothers_;
  std::vector<Transfer> transfers_; ///< from each level to the next
  CoarseCorrection coarse_;
};
} // namespace

LinearMap make_multigrid(const Space &space, const EllipticOperator &problem) {
  assert(problem.metric && "the operator has a conductivity");
  assert(problem.mass_weights.size() == space.mesh.n_cells() && "one mass weight for each cell");
  assert((problem.floating_pieces.empty() || problem.floating_pieces.size() == space.mesh.n_pieces) &&
         "one mark for each piece of the mesh, or none");
  if (const auto *vertices = dynamic_cast<const VertexSpace *>(&space))
    return coarse_solver(*vertices, problem, *problem.metric, {});
  return make_multigrid_above(space, problem, {});
}

LinearMap make_multigrid_above(const Space &space, const EllipticOperator &problem, CoarseCorrection coarse) {
  return [multigrid = std::make_shared<Multigrid>(space, problem, std::move(coarse))](
             const double *in, double *out) { multigrid->apply(in, out); };
}

} // namespace bidomain_dg
