#include <bidomain_dg/tissue/membrane_field.h>

#include <algorithm>
#include <cassert>
#include <limits>
#include <utility>

namespace bidomain_dg {

MembraneField::MembraneField(const Space &space, std::shared_ptr<Shared> shared,
                             const std::vector<int> &cell_membranes)
    : space_(space), shared_(std::move(shared)), states_(space.n_blocks) {
  assert(cell_membranes.size() == space.mesh.n_cells() && "one index for each cell");
  for (std::size_t block = 0; block < space.n_blocks; ++block)
    block_membranes_.push_back(cell_membranes[space.cell_of(block)]);
}

MembraneField::MembraneField(const Space &space, std::vector<Membrane> membranes,
                             const std::vector<int> &cell_membranes, bool with_states)
    : MembraneField(space, std::make_shared<Shared>(), cell_membranes) {
  assert(std::all_of(
             cell_membranes.begin(), cell_membranes.end(),
             [&](int index) { return index >= no_membrane && index < static_cast<int>(membranes.size()); }) &&
         "a cell has one of the membranes, or none");
  shared_->membranes = std::move(membranes);
  for (std::size_t block = 0; block < space.n_blocks && with_states; ++block)
    allocate(block);
}

MembraneField::MembraneField(const Space &space, const MembraneField &other,
                             const std::vector<int> &cell_membranes)
    : MembraneField(space, other.shared_, cell_membranes) {}

void MembraneField::allocate(std::size_t block) {
  assert(!states_[block] && "the block has no states yet");
  if (const Membrane *model = membrane(block)) // one that has no states still needs an address
    states_[block] =
        shared_->pool.allocate(std::max(1U, model->n_slots()) * space_.points_of(block).n_padded());
}

void MembraneField::release(std::size_t block) {
  if (states_[block])
    shared_->pool.release(std::exchange(states_[block], nullptr));
}

void MembraneField::take_over(std::size_t block, MembraneField &other, std::size_t other_block) {
  assert(shared_ == other.shared_ && !states_[block] && index_of(block) == other.index_of(other_block) &&
         space_.size_of(block) == other.space_.size_of(other_block) && "the blocks are alike");
  states_[block] = std::exchange(other.states_[other_block], nullptr);
}

void MembraneField::get_slot(std::size_t block, unsigned slot, double *values) const {
  const std::size_t n_slots = membrane(block)->n_slots();
  for (std::size_t pack = 0; pack < space_.points_of(block).n_packs(); ++pack)
    store_pack(values + pack * lanes<double>,
               load_pack(states(block) + (pack * n_slots + slot) * lanes<double>));
}

void MembraneField::set_slot(std::size_t block, unsigned slot, const double *values) {
  const PointMap &points = space_.points_of(block);
  const std::size_t n_slots = membrane(block)->n_slots();
  for (unsigned q = 0; q < points.n_padded(); ++q)
    states(block)[(q / lanes<double> * n_slots + slot) * lanes<double> + q % lanes<double>] =
        values[std::min(q, points.n_points - 1)];
}

CellField MembraneField::variable(const std::string &name, const Vector &V) const {
  assert(V.size() == space_.size() && "V is of the membranes' space");
  struct Source {
    std::optional<unsigned> state, output;
  };
  std::vector<Source> sources;
  sources.reserve(membranes().size());
  for (const Membrane &cell : membranes())
    sources.push_back({cell.model().find_state(name), cell.model().find_output(name)});
  sources.emplace_back(); // for a bath or scar

  auto on_block = [this, &V, sources, values = Vector(space_.n_padded()),
                   V_points = Vector(space_.n_padded())](std::size_t block, double *coefficients) mutable {
    const Source &source = membrane(block) ? sources[index_of(block)] : sources.back();
    const PointMap &points = space_.points_of(block);
    if (source.state) {
      get_slot(block, *source.state, values.data());
    } else if (source.output) {
      points.to_points(&V[space_.offset(block)], V_points.data());
      membrane(block)->output(*source.output, points.n_packs(), V_points.data(), states(block),
                              values.data());
    } else {
      std::fill(values.begin(), values.end(), std::numeric_limits<double>::quiet_NaN());
    }
    points.from_points(values.data(), coefficients);
  };
  if (dynamic_cast<const DiscontinuousSpace *>(&space_))
    return on_block;
  Vector whole(space_.size());
  for (std::size_t block = 0; block < space_.n_blocks; ++block)
    on_block(block, &whole[space_.offset(block)]);
  return space_.on_cells(whole);
}

} // namespace bidomain_dg
