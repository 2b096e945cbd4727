#include <bidomain_dg/fem/stiffness.h>

#include <cassert>

namespace bidomain_dg {
namespace {
class LiftedStiffness final : public Stiffness {
public:
  explicit LiftedStiffness(const Form &form)
      : operator_(form), all_cells_(operator_.prepare(every_cell(form.mesh))), offsets_{0} {
    for (std::size_t cell = 0; cell < form.mesh.n_cells(); ++cell)
      offsets_.push_back(offsets_.back() + form.elements.of(cell).n_dofs);
  }

  void apply(const double *u, double *product) const override {
    operator_.apply(
        all_cells_,
        [&](const BatchPlan::Task &task, Pack<double> *packs) {
          const std::size_t batch = task.batch;
          load_batch<double>(lanes_of(batch, u), size_of(batch), packs);
          return packs;
        },
        [&](const BatchPlan::Task &task, Pack<double> *packs, const Pack<double> *) {
          const std::size_t batch = task.batch;
          store_batch<double>(packs, size_of(batch), lanes_of(batch, product));
        });
  }

private:
  template <typename Number>
  LanePointers<Number> lanes_of(std::size_t batch, Number *data) const {
    LanePointers<Number> pointers;
    for (unsigned lane = 0; lane < pointers.size(); ++lane)
      pointers[lane] = data + offsets_[all_cells_.plan.cells_of(batch)[lane]];
    return pointers;
  }
  unsigned size_of(std::size_t batch) const {
    const std::uint32_t cell = *all_cells_.plan.cells_of(batch);
    return offsets_[cell + 1] - offsets_[cell];
  }

  LiftedOperator<double> operator_;
  LiftedOperator<double>::Batches all_cells_;
  std::vector<std::size_t> offsets_;
};
} // namespace

std::unique_ptr<Stiffness> make_matrix_free(const Form &form) {
  if (form.lifted)
    return std::make_unique<LiftedStiffness>(form);
  return std::make_unique<MatrixFreeStiffness>(form);
}

void MatrixFreeStiffness::apply(const double *u, double *product) const {
  assert((u != product || all_cells_.cells.empty()) && "the product has memory of its own");
  operator_.apply(all_cells_, u, [&](const FinishedCells<double> &done) {
    for (unsigned k = 0; k < done.count; ++k)
      std::copy_n(done.product + k * n_dofs_, n_dofs_, product + std::size_t{done.cells[k]} * n_dofs_);
  });
}

VertexStiffness::VertexStiffness(const VertexSpace &space, const Metric &metric)
    : space(space), row_starts{0}, out_(space.mesh.vertices.size()) {
  assert((metric.n_points == 1 || metric.n_points == space.element.rule.size()) &&
         "the metric is constant in cells, or that of degree 1");
  const LocalMesh &mesh = space.mesh;
  const unsigned n = mesh.shape.n_vertices();
  std::vector<std::vector<std::uint32_t>> rows(mesh.vertices.size());
  for (std::size_t k = 0; k < mesh.cell_vertices.size(); ++k)
    for (unsigned v = 0; v < n; ++v) {
      auto &row = rows[mesh.cell_vertices[k]];
      const std::uint32_t column = mesh.cell_vertices[k - k % n + v];
      if (const auto place = std::lower_bound(row.begin(), row.end(), column);
          place == row.end() || *place != column)
        row.insert(place, column);
    }
  for (const auto &row : rows) {
    columns.insert(columns.end(), row.begin(), row.end());
    row_starts.push_back(columns.size());
  }
  entries.resize(columns.size());

  const Quadrature &rule = space.element.rule;
  std::vector<Point> gradients;
  for (const Point &xi : rule.points)
    for (unsigned v = 0; v < n; ++v)
      gradients.push_back(mesh.shape.hat_gradient(v, xi));
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    double local[8][8] = {};
    for (unsigned q = 0; q < rule.size(); ++q) {
      const ReferenceTensor G = metric.at(cell, metric.n_points > 1 ? q : 0);
      for (unsigned v = 0; v < n; ++v) {
        const Point flux = rule.weights[q] * (G * gradients[q * n + v]);
        for (unsigned w = 0; w < n; ++w)
          local[v][w] += dot(flux, gradients[q * n + w]);
      }
    }
    for (unsigned v = 0; v < n; ++v)
      for (unsigned w = 0; w < n; ++w)
        entry(mesh.cell_vertices[cell * n + v], mesh.cell_vertices[cell * n + w]) += local[v][w];
  }
}

double &VertexStiffness::entry(std::uint32_t row, std::uint32_t column) {
  assert(row + 1 < row_starts.size() && "the row is a vertex of the local mesh");
  assert(
      std::binary_search(columns.begin() + row_starts[row], columns.begin() + row_starts[row + 1], column) &&
      "the two vertices share a cell");
  const std::uint32_t *first = columns.data();
  return entries[std::lower_bound(first + row_starts[row], first + row_starts[row + 1], column) - first];
}

void VertexStiffness::apply(const double *u, double *product) const {
  space.spread(u, in_);
  for (std::size_t row = 0; row < out_.size(); ++row) {
    double sum = 0;
    for (std::size_t k = row_starts[row]; k < row_starts[row + 1]; ++k)
      sum += entries[k] * in_[columns[k]];
    out_[row] = sum;
  }
  space.collect(out_, product);
}

} // namespace bidomain_dg
