#include <bidomain_dg/adaptivity/forecast.h>

#include <bidomain_dg/fem/side_exchange.h>
#include <bidomain_dg/mesh/distribute.h>
#include <bidomain_dg/tissue/memory_estimate.h>

#include <numeric>
#include <queue>

namespace bidomain_dg {
namespace {
/// In upstroke times: how long a patch is fine beyond the front's passage, and a cell takes short steps.
/// doc/performance.md compares the forecast with runs.
constexpr double fine_beyond_passage = 20, busy_beyond_passage = 12;
/// In upstroke times. A pulse that follows another this soon belongs to the same beat.
constexpr double one_beat = 200;

/// The least of a few trials, which a busy machine disturbs least.
template <typename Work>
double seconds_for(const Work &work) {
  double least = HUGE_VAL;
  for (unsigned trial = 0; trial < 5; ++trial) {
    Stopwatch watch;
    {
      const Stopwatch::Lap lap(watch);
      work();
    }
    least = std::min(least, watch.seconds);
  }
  return least;
}

double time_membrane(const RegionFronts &entry, double step) {
  constexpr unsigned n_packs = 256;
  Vector V(n_packs * lanes<double>, entry.start.V), rate(V), states;
  for (unsigned pack = 0; pack < n_packs; ++pack)
    for (const double state : entry.start.states)
      states.insert(states.end(), lanes<double>, state);
  return seconds_for([&] { entry.typical->advance(n_packs, V.data(), states.data(), rate.data(), step); }) /
         V.size();
}

double time_product(CellShape shape) {
  const Mesh box = make_box({}, {1, 1, shape.dim == 3 ? 1.0 : 0},
                            std::vector<unsigned>(shape.dim, shape.dim == 3 ? 4 : 16), shape.simplex);
  const LocalMesh mesh = distribute(&box, std::vector<int>(box.n_cells()), Communicator(MPI_COMM_SELF));
  const Element element(shape, Ladder::highest_degree);
  const ConductivityField oblique{[](std::size_t, const Point &) {
    return ConductivityTensor{{{{0.6, 0.8, 0}, {-0.8, 0.6, 0}, {0, 0, 1}}}, {4, 1, 1}};
  }};
  const auto A = make_matrix_free(
      {mesh, element, std::make_shared<Metric>(mesh, element, oblique), PenaltyMethod::lifted_form()});
  Vector u(mesh.n_cells() * element.n_dofs, 1), product(u);
  return seconds_for([&] { A->apply(u.data(), product.data()); }) / u.size();
}
} // namespace

Forecast::Forecast(const PatchedTissue &tissue, const PatchSizes &sizes, const Case &settings)
    : tissue_(tissue), settings_(settings), arrivals_(tissue.domain.mesh.n_cells(), HUGE_VAL),
      sizes_(arrivals_.size()), demands_(sizes_) {
  for (const RegionFronts &entry : tissue.fronts) {
    upstroke_ = std::max(upstroke_, entry.cable->propagates() ? entry.cable->upstroke_time() : 0);
    membrane_seconds_ = std::max(membrane_seconds_, time_membrane(entry, tissue.sizes.at_front()));
  }
  const Communicator &comm = tissue.problem.comm();
  membrane_seconds_ = comm.min(membrane_seconds_);
  product_seconds_ = comm.min(time_product(tissue.domain.mesh.shape));
  if (upstroke_ == 0)
    return;
  find_beats();
  follow_first_wave(sizes);
}

void Forecast::find_beats() {
  const Forcing &forcing = tissue_.problem.forcing;
  double first = tissue_.initial.v ? 0 : HUGE_VAL, last = first;
  delays_ = {0};
  for (double t = 0; t < settings_.time.end; t = forcing.next_switch(t)) {
    const std::vector<char> on = forcing.switches(t);
    if (std::count(on.begin(), on.end(), 1) == 0)
      continue;
    first = std::min(first, t);
    last = std::min(last, t);
    if (t > last + one_beat * upstroke_)
      delays_.push_back((last = t) - first);
  }
}

void Forecast::follow_first_wave(const PatchSizes &sizes) {
  const Problem &problem = tissue_.problem;
  const LocalMesh &mesh = tissue_.domain.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  std::vector<Point> centres;
  for (std::size_t patch = 0; patch < mesh.n_cells(); ++patch)
    centres.push_back(MappedCell(mesh, patch).position(cell_centre(mesh.shape)));
  const std::vector<Point> beyond = values_on_sides(mesh, centres);

  // A current through a bath excites whatever tissue is nearest, for which any patch can stand.
  const auto start_anywhere = [&](double t) {
    double first = HUGE_VAL;
    for (const std::uint32_t patch : problem.tissue_cells())
      first = std::min<double>(first, mesh.cell_ids[patch]);
    first = mesh.comm.min(first);
    for (std::size_t patch = 0; patch < mesh.n_cells(); ++patch)
      arrivals_[patch] = mesh.cell_ids[patch] == first ? std::min(arrivals_[patch], t) : arrivals_[patch];
  };
  for (const StimulusLoad &stimulus : problem.forcing.stimuli) {
    for (const std::uint32_t patch : stimulus.blocks)
      if (tissue_.domain.is_tissue[patch])
        arrivals_[patch] = std::min(arrivals_[patch], stimulus.settings->timing.start);
    if (!stimulus.is_transmembrane())
      start_anywhere(stimulus.settings->timing.start);
  }
  for (const ElectrodeSides &electrode : problem.forcing.electrodes)
    if (electrode.settings->potential != 0)
      start_anywhere(electrode.settings->timing.start);
  mesh.comm.together([&] {
    for (std::size_t patch = 0; patch < mesh.n_cells() && tissue_.initial.v; ++patch)
      for (unsigned q = 0; q < problem.space.n_points && tissue_.domain.is_tissue[patch]; q += 3)
        if ((*tissue_.initial.v)(problem.space.position(patch, q), 0) >
            problem.resting_V + problem.amplitude / 4)
          arrivals_[patch] = 0;
  });

  // Dijkstra's method. A path from centre to centre zigzags, and a front cuts the corners.
  const double directness = mesh.shape.simplex ? 0.7 : 0.85;
  const auto time_to = [&](std::size_t side) {
    const std::size_t patch = side / n_faces;
    const ConductivityTensor S = problem.monodomain.at(patch, cell_centre(mesh.shape));
    double square = 0;
    for (unsigned axis = 0; axis < mesh.shape.dim; ++axis)
      square +=
          std::pow(dot(beyond[mesh.opposite_side[side]] - centres[patch], S.axes[axis]), 2) / S.values[axis];
    return directness * std::sqrt(square * problem.cell_capacity[patch]) / tissue_.sizes.speed;
  };
  std::vector<float> times(mesh.n_sides(), HUGE_VALF); // to enter through each side
  mesh.comm.together([&] {
    for (std::size_t side = 0; side < times.size(); ++side)
      if (tissue_.domain.is_tissue[side / n_faces] && mesh.opposite_side[side] != LocalMesh::boundary)
        times[side] = time_to(side);
  });
  std::priority_queue<std::pair<double, std::uint32_t>> queue; // by minus the time
  const auto enter = [&](std::size_t side, double from) {
    if (double &arrival = arrivals_[side / n_faces]; from + times[side] < arrival)
      queue.emplace(-(arrival = from + times[side]), side / n_faces);
  };
  std::vector<double> on_sides;
  do {
    for (; !queue.empty();) {
      const auto [key, patch] = queue.top();
      queue.pop();
      for (std::size_t side = patch * n_faces; side < (patch + 1) * n_faces && -key == arrivals_[patch];
           ++side)
        if (mesh.opposite_side[side] < mesh.n_sides())
          enter(mesh.opposite_side[side], -key);
    }
    on_sides = values_on_sides(mesh, arrivals_);
    for (std::size_t side = 0; side < mesh.n_sides(); ++side)
      if (mesh.opposite_side[side] != LocalMesh::boundary)
        enter(side, on_sides[mesh.opposite_side[side]]);
  } while (mesh.comm.any(!queue.empty()));

  for (std::size_t patch = 0; patch < mesh.n_cells(); ++patch) {
    Point normal;
    for (unsigned face = 0; face < n_faces && arrivals_[patch] < HUGE_VAL; ++face)
      if (const std::uint32_t other = mesh.opposite_side[patch * n_faces + face];
          other != LocalMesh::boundary && on_sides[other] < HUGE_VAL)
        normal += (on_sides[other] - arrivals_[patch]) *
                  MappedCell(mesh, patch)
                      .area_normal(face, face_point(mesh.shape, face, cell_centre(face_shape(mesh.shape))));
    // The run takes the worst of all the directions from which a front might come, and rounds up.
    sizes_[patch] = std::sqrt(sizes.size(patch, unit(normal)) * sizes.size(patch)) * 1.13;
    demands_[patch] = sizes.demand(patch);
  }
}

Forecast::Cost Forecast::at(double accuracy) const {
  const Problem &problem = tissue_.problem;
  const LocalMesh &mesh = tissue_.domain.mesh;
  const Ladder ladder = ladder_of(problem);
  const FrontLevels levels(ladder, mesh.shape, accuracy);
  const double end = settings_.time.end,
               step = tissue_.sizes.at_front() *
                      (tissue_.sizes.is_given ? 1 : std::sqrt(accuracy / tissue_.accuracy));

  constexpr std::size_t n_bins = 1000;
  double span = 0;
  for (const double arrival : arrivals_)
    span = arrival < end ? std::max(span, arrival) : span;
  span = mesh.comm.max(span) + 100 * upstroke_;
  std::vector<double> sums(n_bins + 4); // the changes in the number of points, and then four totals
  double &quiet_points = sums[n_bins + 1], &busy_steps = sums[n_bins + 2],
         &fine_point_seconds = sums[n_bins + 3];
  for (std::size_t patch = 0; patch < mesh.n_cells(); ++patch) {
    quiet_points += ladder.n_points(0);
    if (arrivals_[patch] >= end)
      continue;
    // A patch that is too large for the ladder will be refined beforehand.
    const Level level = levels(sizes_[patch]);
    const double beyond = std::max(1.0, sizes_[patch] / levels.largest(level)),
                 points = ladder.n_points(level) * std::pow(beyond, mesh.shape.dim),
                 passage =
                     0.7 * upstroke_ * std::min<double>(sizes_[patch] / demands_[patch], largest_usual_patch),
                 stay = passage + fine_beyond_passage * upstroke_;
    const auto bin = [&](double t) { return std::clamp<long>(std::lround(t / span * n_bins), 0, n_bins); };
    sums[bin(arrivals_[patch] - stay / 2)] += points;
    sums[bin(arrivals_[patch] + stay / 2)] -= points;
    const double n_beats = std::lower_bound(delays_.begin(), delays_.end(), end - arrivals_[patch]) -
                           delays_.begin(),
                 size = sizes_[patch] / (demands_[patch] * beyond * ladder[level].parts);
    busy_steps += n_beats * points * (0.7 * size + busy_beyond_passage) * upstroke_ / step;
    fine_point_seconds += n_beats * points * stay;
  }
  mesh.comm.sum(sums);
  std::partial_sum(sums.begin(), sums.begin() + n_bins, sums.begin());
  const double fine_points = *std::max_element(sums.begin(), sums.begin() + n_bins);

  const Element fine(mesh.shape, ladder.highest), quiet(mesh.shape, ladder.lowest);
  const Storage storage{false,
                        problem.monodomain.varies_in_cells && (problem.is_bidomain() || !mesh.shape.simplex),
                        problem.membranes.are_all_single()};
  Cost cost{quiet_points + fine_points, 0, 0};
  cost.bytes = fine_points / fine.rule.size() * bytes_to_step(settings_, fine, storage) +
               quiet_points / quiet.rule.size() * bytes_to_step(settings_, quiet, storage) +
               mesh.n_global_cells * bytes_to_record(settings_, problem.space.element) +
               mesh.comm.size() * idle_process_bytes;

  // Quiet tissue takes the longest steps, in several parts and with many stages.
  const double per_step = (storage.single_precision ? 2 : 4) * membrane_seconds_ + 20 * product_seconds_,
               quiet_step = tissue_.sizes.longest / 4;
  const double point_seconds = fine_point_seconds + quiet_points * end;
  cost.cpu_seconds = per_step * (problem.local_stepping ? busy_steps + quiet_points * end / quiet_step
                                                        : point_seconds / step);
  if (problem.is_bidomain()) // a solve takes some iterations of many products, after every fourth step at a
                             // front
    cost.cpu_seconds +=
        100 * product_seconds_ *
        (problem.local_stepping ? fine_point_seconds / (4 * step) + quiet_points * end / quiet_step
                                : point_seconds / step);
  cost.cpu_seconds += 0.5 * mesh.comm.size();
  return cost;
}

} // namespace bidomain_dg
