#include <bidomain_dg/fem/cell_map.h>

#include <cassert>

namespace bidomain_dg {
namespace {
using Pattern = std::vector<bool>;

/// Entries that are zero but for round-off are left out.
std::vector<Pattern> row_patterns(const Matrix &matrix) {
  double largest = 0;
  for (const double entry : matrix.entries)
    largest = std::max(largest, std::abs(entry));
  std::vector<Pattern> patterns(matrix.rows, Pattern(matrix.columns));
  for (unsigned i = 0; i < matrix.rows; ++i)
    for (unsigned j = 0; j < matrix.columns; ++j)
      patterns[i][j] = std::abs(matrix(i, j)) > 1e-13 * largest;
  return patterns;
}

/// Removes and returns the row that differs least from `columns`, and adds its pattern to them.
unsigned take_closest_row(std::vector<unsigned> &rows, const std::vector<Pattern> &patterns,
                          Pattern &columns) {
  const auto distance = [&](unsigned row) {
    unsigned count = 0;
    for (unsigned j = 0; j < columns.size(); ++j)
      count += patterns[row][j] == columns[j] ? 0 : columns[j] ? 1 : 3;
    return count;
  };
  const auto closest = std::min_element(rows.begin(), rows.end(),
                                        [&](unsigned a, unsigned b) { return distance(a) < distance(b); });
  const unsigned row = *closest;
  rows.erase(closest);
  for (unsigned j = 0; j < columns.size(); ++j)
    columns[j] = columns[j] || patterns[row][j];
  return row;
}
} // namespace

template <typename Number>
BatchMatrix<Number>::BatchMatrix(const Matrix &matrix) : BatchMatrix(matrix, 1, 1) {}

template <typename Number>
BatchMatrix<Number>::BatchMatrix(const Matrix &matrix, unsigned inner, unsigned outer)
    : n_rows_(matrix.rows * inner * outer) {
  assert(inner > 0 && outer > 0 && "the other indices have an extent of at least 1");
  const std::vector<Pattern> patterns = row_patterns(matrix);
  std::vector<unsigned> left(matrix.rows);
  for (unsigned i = 0; i < matrix.rows; ++i)
    left[i] = i;
  while (!left.empty()) {
    Pattern columns = patterns[left.front()];
    std::array<unsigned, group> rows{};
    for (unsigned r = 0; r < group; ++r) // a short group repeats a row
      rows[r] = left.empty() ? rows[0] : take_closest_row(left, patterns, columns);

    for (unsigned line = 0; line < inner * outer; ++line) {
      const auto place = [&](unsigned i, unsigned n) {
        return (line / inner * n + i) * inner + line % inner;
      };
      Group &added = groups_.emplace_back(Group{{}, 0});
      for (unsigned r = 0; r < group; ++r)
        added.rows[r] = place(rows[r], matrix.rows);
      for (unsigned j = 0; j < matrix.columns; ++j)
        if (columns[j]) {
          ++added.n_columns;
          columns_.push_back(place(j, matrix.columns));
          for (const unsigned i : rows)
            entries_.push_back(patterns[i][j] ? matrix(i, j) : 0);
        }
    }
  }
}

template <typename Number>
void BatchMatrix<Number>::apply(const Pack<Number> *in, Pack<Number> *out) const {
  const unsigned *column = columns_.data();
  const Number *entry = entries_.data();
  for (const Group &rows : groups_) {
    // Two sets of sums hide the latency of a multiply-add.
    Pack<Number> sum[group] = {}, other[group] = {};
    const unsigned *end = column + rows.n_columns;
    for (; column + 1 < end; column += 2, entry += 2 * group) {
      const Pack<Number> first = in[column[0]], second = in[column[1]];
#pragma GCC unroll 4
      for (unsigned r = 0; r < group; ++r) {
        sum[r] += entry[r] * first;
        other[r] += entry[group + r] * second;
      }
    }
    if (column != end) {
      const Pack<Number> last = in[*column++];
#pragma GCC unroll 4
      for (unsigned r = 0; r < group; ++r)
        sum[r] += entry[r] * last;
      entry += group;
    }
#pragma GCC unroll 4
    for (unsigned r = 0; r < group; ++r)
      out[rows.rows[r]] = sum[r] + other[r];
  }
}

template <typename Number>
CellMap<Number>::CellMap(const Matrix &matrix) : CellMap(matrix, 1) {}

template <typename Number>
CellMap<Number>::CellMap(const Matrix &line, unsigned dim) : n_in_(std::lround(std::pow(line.columns, dim))) {
  assert(dim >= 1 && dim <= 3 && "one factor for each axis");
  assert(line.rows > 0 && line.columns > 0 && "the matrix is not empty");
  for (unsigned a = 0, inner = 1, outer = n_in_ / line.columns; a < dim; ++a) {
    factors_.emplace_back(line, inner, outer);
    inner *= line.rows;
    outer /= line.columns;
  }
  for (auto &packs : work_)
    packs.resize(std::max(n_in(), n_out()));
}

template <typename Number>
CellMap<Number> CellMap<Number>::to_lattice(const Element &element, unsigned n) {
  if (element.shape.simplex)
    return CellMap(element.values(lattice_points(element.shape, n)));
  const Element line({1, false}, element.degree);
  return CellMap(line.values(lattice_points(line.shape, n)), element.shape.dim);
}

template <typename Number>
Pack<Number> *CellMap<Number>::apply(const Pack<Number> *in) const {
  Pack<Number> *out = nullptr;
  for (unsigned k = 0; k < factors_.size(); ++k, in = out)
    factors_[k].apply(in, out = work_[k % 2].data());
  return out;
}

template <typename Number>
void CellMap<Number>::apply(std::size_t n_cells, const Number *in, Number *out) const {
  assert((n_cells == 0 || in != out || n_out() <= n_in()) &&
         "in place, results must not overwrite cells that are yet to be read");
  for_each_batch<Number>(n_cells, [&](std::size_t first, unsigned count) {
    load_batch<Number>(lane_pointers(in + first * n_in(), n_in(), count), n_in(), work_[2].data());
    store_batch<Number>(apply(work_[2].data()), n_out(),
                        lane_pointers(out + first * n_out(), n_out(), count));
  });
}

template class BatchMatrix<float>;
template class BatchMatrix<double>;
template class CellMap<float>;
template class CellMap<double>;

} // namespace bidomain_dg
