#include <bidomain_dg/tissue/membrane_field.h>

#include <bidomain_dg/solver/vector_algebra.h>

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
  shared_->is_single.resize(membranes.size());
  shared_->membranes = std::move(membranes);
  for (std::size_t block = 0; block < space.n_blocks && with_states; ++block)
    allocate(block);
}

MembraneField::MembraneField(const Space &space, const MembraneField &other,
                             const std::vector<int> &cell_membranes)
    : MembraneField(space, other.shared_, cell_membranes) {}

void MembraneField::prefer_single_precision(double step) {
  assert(std::none_of(states_.begin(), states_.end(), [](const double *own) { return own; }) &&
         "no block has states yet");
  for (std::size_t k = 0; k < membranes().size(); ++k)
    shared_->is_single[k] = membranes()[k].suits_single_precision(step);
}

void MembraneField::allocate(std::size_t block) {
  assert(!states_[block] && "the block has no states yet");
  if (const Membrane *model = membrane(block)) { // one that has no states still needs an address
    const PointMap &points = space_.points_of(block);
    states_[block] = shared_->pool.allocate(std::max(1U, model->n_slots()) * lanes<double> *
                                            (is_single(block) ? points.n_packs<float>() : points.n_packs()));
  }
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

double *MembraneField::in_double(std::size_t block, AlignedVector<double> &spare) const {
  if (!is_single(block))
    return states_[block];
  const std::size_t n_slots = membrane(block)->n_slots(), n_packs = space_.points_of(block).n_packs();
  spare.resize((n_slots + 1) * n_packs * lanes<double>);
  double *values = &spare[n_slots * n_packs * lanes<double>];
  for (std::size_t slot = 0; slot < n_slots; ++slot) {
    get_slot(block, slot, values);
    for (std::size_t pack = 0; pack < n_packs; ++pack)
      store_pack(&spare[(pack * n_slots + slot) * lanes<double>], load_pack(values + pack * lanes<double>));
  }
  return spare.data();
}

void MembraneField::initialise(std::size_t block, const double *V) {
  const std::size_t n_slots = membrane(block)->n_slots(), n_packs = space_.points_of(block).n_packs();
  AlignedVector<double> spare;
  double *own = in_double(block, spare);
  membrane(block)->initialise(n_packs, V, own);
  for (std::size_t slot = 0; slot < membrane(block)->n_states() && is_single(block); ++slot) {
    double *values = own + n_slots * n_packs * lanes<double>;
    for (std::size_t pack = 0; pack < n_packs; ++pack)
      store_pack(values + pack * lanes<double>, load_pack(own + (pack * n_slots + slot) * lanes<double>));
    set_slot(block, slot, values);
  }
}

void MembraneField::visit_slot(std::size_t block, unsigned slot, unsigned first_point, unsigned n_points,
                               const std::function<void(double &)> &use) {
  assert(states_[block] && slot < membrane(block)->n_slots() &&
         first_point + n_points <= space_.points_of(block).n_points &&
         "points of a block with states, and a slot of its model");
  const auto place = [&, n_slots = membrane(block)->n_slots()](std::size_t q, std::size_t width) {
    return (q / width * n_slots + slot) * width + q % width;
  };
  const double level = membrane(block)->level(slot);
  for (std::size_t q = first_point; q < first_point + n_points; ++q) {
    if (!is_single(block)) {
      use(states(block)[place(q, lanes<double>)]);
      continue;
    }
    float &stored = states<float>(block)[place(q, lanes<float>)];
    double value = stored + level;
    use(value);
    stored = value == stored + level ? stored : value - level;
  }
}

// A pack of floats holds two packs of doubles, and the last may have a half to spare.
void MembraneField::get_slot(std::size_t block, unsigned slot, double *values) const {
  constexpr std::size_t width = lanes<double>;
  const std::size_t n_slots = membrane(block)->n_slots(), n_packs = space_.points_of(block).n_packs();
  if (!is_single(block)) {
    for (std::size_t pack = 0; pack < n_packs; ++pack)
      store_pack(values + pack * width, load_pack(states(block) + (pack * n_slots + slot) * width));
    return;
  }
  const double level = membrane(block)->level(slot);
  for (std::size_t pack = 0; pack < n_packs; ++pack)
    for_each_index(width,
                   [=, stored = states<float>(block) + ((pack / 2 * n_slots + slot) * 2 + pack % 2) * width](
                       std::size_t i) { values[pack * width + i] = stored[i] + level; });
}

void MembraneField::set_slot(std::size_t block, unsigned slot, double *values) {
  constexpr std::size_t width = lanes<double>;
  const PointMap &points = space_.points_of(block);
  std::fill(values + points.n_points, values + points.n_padded(), values[points.n_points - 1]);
  const std::size_t n_slots = membrane(block)->n_slots(), n_packs = points.n_packs();
  if (!is_single(block)) {
    for (std::size_t pack = 0; pack < n_packs; ++pack)
      store_pack(states(block) + (pack * n_slots + slot) * width, load_pack(values + pack * width));
    return;
  }
  const double level = membrane(block)->level(slot);
  const double last = values[points.n_points - 1];
  for (std::size_t pack = 0; pack < n_packs + n_packs % 2; ++pack)
    for_each_index(width, [=, stored = states<float>(block) +
                                       ((pack / 2 * n_slots + slot) * 2 + pack % 2) * width](std::size_t i) {
      stored[i] = (pack < n_packs ? values[pack * width + i] : last) - level;
    });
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

  auto on_block = [this, &V, sources, spare = Vector(), values = Vector(space_.n_padded()),
                   V_points = Vector(space_.n_padded())](std::size_t block, double *coefficients) mutable {
    const Source &source = membrane(block) ? sources[index_of(block)] : sources.back();
    const PointMap &points = space_.points_of(block);
    if (source.state) {
      get_slot(block, *source.state, values.data());
    } else if (source.output) {
      points.to_points(&V[space_.offset(block)], V_points.data());
      membrane(block)->output(*source.output, points.n_packs(), V_points.data(), in_double(block, spare),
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
