#include <bidomain_dg/fem/patch_transfer.h>
#include <bidomain_dg/fem/point_map.h>

#include <algorithm>
#include <memory>

namespace bidomain_dg {
namespace {
using Blocks = std::map<std::pair<std::uint32_t, std::uint32_t>, Matrix>; // by the new cell and the old

/// The integrals of new times old basis functions, over the new mass, from a rule on the cells of `sampled`.
Blocks integrate(const Subdivision &from, const Element &old_element, const Subdivision &to,
                 const Element &new_element, const Subdivision &sampled, const Quadrature &rule) {
  Blocks blocks;
  std::vector<double> tests(new_element.n_dofs), trials(old_element.n_dofs);
  const double share = static_cast<double>(to.n_children()) / sampled.n_children();
  for (std::size_t part = 0; part < sampled.n_children(); ++part)
    for (std::size_t q = 0; q < rule.size(); ++q) {
      const Point xi = sampled.to_parent(part, rule.points[q]);
      const PointInCell there = from.find(xi), here = to.find(xi);
      old_element.evaluate(there.xi, trials.data());
      new_element.evaluate(here.xi, tests.data());
      Matrix &block = blocks.try_emplace({here.cell, there.cell}, tests.size(), trials.size()).first->second;
      for (std::size_t i = 0; i < tests.size(); ++i)
        for (std::size_t j = 0; j < trials.size(); ++j)
          block(i, j) += share * rule.weights[q] * tests[i] / new_element.mass[i] * trials[j];
    }
  return blocks;
}
} // namespace

const PatchTransfer &PatchTransfer::of(CellShape shape, PatchResolution from, PatchResolution to,
                                       unsigned diagonal) {
  static std::map<std::uint64_t, std::unique_ptr<PatchTransfer>> known;
  diagonal = from.parts > 1 || to.parts > 1 ? diagonal : 0;
  std::uint64_t key = 2 * shape.dim + shape.simplex;
  for (const unsigned number :
       std::array<unsigned, 5>{from.parts, from.degree, to.parts, to.degree, diagonal})
    key = key << 8U | number;
  std::unique_ptr<PatchTransfer> &entry = known[key];
  if (!entry)
    entry.reset(new PatchTransfer(shape, from, to, diagonal));
  return *entry;
}

PatchTransfer::PatchTransfer(CellShape shape, PatchResolution from, PatchResolution to, unsigned diagonal)
    : is_projection(!shape.simplex || from.parts % to.parts == 0 || to.parts % from.parts == 0),
      shape_(shape), n_from_(from.degree + 1), n_to_(to.degree + 1) {
  if (shape.simplex)
    join_simplices(from, to, diagonal);
  else
    join_hypercubes(from, to);
  for (AlignedVector<double> &work : work_)
    work.resize(std::pow(std::max(n_from_, n_to_), shape.simplex ? 1 : shape.dim));
}

void PatchTransfer::join_simplices(PatchResolution from, PatchResolution to, unsigned diagonal) {
  const Element old_element(shape_, from.degree), new_element(shape_, to.degree);
  const Subdivision &old_cells = Subdivision::of(shape_, from.parts, diagonal),
                    &new_cells = Subdivision::of(shape_, to.parts, diagonal);
  n_from_ = old_element.n_dofs;
  n_to_ = new_element.n_dofs;
  size_ = new_cells.n_children() * n_to_;
  for (const auto &[cells, block] : integrate(old_cells, old_element, new_cells, new_element,
                                              from.parts % to.parts == 0 ? old_cells : new_cells,
                                              (from.degree > to.degree ? old_element : new_element).rule)) {
    blocks_.push_back({cells.second, cells.first, {static_cast<std::uint32_t>(factors_.size())}});
    factors_.push_back(padded_columns(block));
  }
}

void PatchTransfer::join_hypercubes(PatchResolution from, PatchResolution to) {
  const CellShape line{1, false};
  std::vector<Block> on_line;
  for (const auto &[cells, block] :
       integrate(Subdivision::of(line, from.parts), Element(line, from.degree),
                 Subdivision::of(line, to.parts), Element(line, to.degree),
                 Subdivision::of(line, from.parts * to.parts), gauss_rule(line, std::max(n_from_, n_to_)))) {
    on_line.push_back({cells.second, cells.first, {static_cast<std::uint32_t>(factors_.size())}});
    factors_.emplace_back(block.entries.begin(), block.entries.end());
  }
  size_ = std::pow(to.parts * n_to_, shape_.dim);
  blocks_ = {{0, 0, {}}};
  for (unsigned axis = shape_.dim; axis-- > 0;) {
    std::vector<Block> product;
    for (Block block : blocks_)
      for (const Block &factor : on_line) {
        block.factors[axis] = factor.factors[0];
        product.push_back(
            {block.from * from.parts + factor.from, block.to * to.parts + factor.to, block.factors});
      }
    blocks_ = std::move(product);
  }
}

void PatchTransfer::apply(const double *from, double *to) const {
  std::fill_n(to, size_, 0);
  const unsigned n_factors = shape_.simplex ? 1 : shape_.dim;
  const std::size_t old_size = std::pow(n_from_, n_factors), new_size = std::pow(n_to_, n_factors);
  for (const Block &block : blocks_) {
    const double *in = from + block.from * old_size;
    if (shape_.simplex) {
      const AlignedVector<double> &columns = factors_[block.factors[0]];
      multiply_by_columns(columns.data(), columns.size() / n_from_, n_from_, in, n_to_, work_[0].data());
      in = work_[0].data();
    }
    // Each factor acts on the fastest index, and makes it the slowest.
    for (std::size_t axis = 0, n_lines = old_size / n_from_; axis < n_factors && !shape_.simplex; ++axis) {
      const double *rows = factors_[block.factors[axis]].data();
      double *out = work_[axis % 2].data();
      for (unsigned i = 0; i < n_to_; ++i)
        for (std::size_t line = 0; line < n_lines; ++line) {
          double sum = 0;
          for (unsigned j = 0; j < n_from_; ++j)
            sum += rows[i * n_from_ + j] * in[line * n_from_ + j];
          out[i * n_lines + line] = sum;
        }
      in = out;
      n_lines = n_lines * n_to_ / n_from_;
    }
    double *sums = to + block.to * new_size;
#pragma omp simd
    for (std::size_t i = 0; i < new_size; ++i)
      sums[i] += in[i];
  }
}

const HighModes &HighModes::of(CellShape shape, unsigned degree) {
  constexpr unsigned highest_degree = 8;
  static std::array<std::unique_ptr<HighModes>, 4 * (highest_degree + 1)> known;
  std::unique_ptr<HighModes> &entry = known.at(4 * degree + 2 * (shape.dim - 2) + shape.simplex);
  if (!entry)
    entry.reset(new HighModes(shape, degree));
  return *entry;
}

HighModes::HighModes(CellShape shape, unsigned degree)
    : element(shape, degree), measure_(gauss_rule(shape, 1).weights[0]), first_modes_{0},
      to_legendre_(degree + 1, degree + 1), line_weights_(gauss_rule(face_shape(shape), degree + 1).weights) {
  const Quadrature line = gauss_rule({1, false}, degree + 1);
  std::vector<double> values(degree + 1);
  for (unsigned k = 0; k <= degree; ++k) {
    first_modes_.push_back(DubinerBasis(shape.dim, k).size());
    DubinerBasis(1, degree).evaluate(line.points[k], values.data(), nullptr);
    for (unsigned mode = 0; mode <= degree; ++mode)
      to_legendre_(mode, k) = line.weights[k] * values[mode];
  }
}

double HighModes::mean_square(const double *coefficients, unsigned lowest) const {
  assert(lowest <= element.degree + 1);
  double sum = 0;
  if (element.shape.simplex) {
    for (unsigned i = first_modes_[lowest]; i < element.n_dofs; ++i)
      sum += coefficients[i] * coefficients[i];
    return sum / measure_;
  }
  const unsigned n = element.degree + 1;
  for (unsigned axis = 0, stride = 1; axis < element.shape.dim; ++axis, stride *= n)
    for (unsigned line = 0; line < line_weights_.size(); ++line)
      for (unsigned mode = lowest; mode < n; ++mode) {
        const double *first = coefficients + line % stride + line / stride * stride * n;
        double part = 0;
        for (unsigned k = 0; k < n; ++k)
          part += to_legendre_(mode, k) * first[k * stride];
        sum += line_weights_[line] * part * part;
      }
  return sum;
}

double HighModes::mean_square_about(const double *coefficients, double constant) const {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (unsigned i = 0; i < element.n_dofs; ++i) {
    const double rest = coefficients[i] - constant * element.constant[i];
    sum += element.mass[i] * rest * rest;
  }
  return sum / measure_;
}

} // namespace bidomain_dg
