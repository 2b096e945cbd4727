#include "foresight.h"

#include <bidomain_dg/fem/fitted.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <map>

namespace bidomain_dg {
namespace {
/// A cell holds a front if V rises in it, and slopes, by this part of what it does in the middle of one.
constexpr double least_of_a_front = 0.02;
/// Concave fronts, and those that near a wall, outrun a plane one.
constexpr double haste = 1.15;
/// In widths of the front: the length of its foot, as far as that sets the speed.
constexpr double foot = 2;
/// A stimulus is cut into cells this much smaller than a plane front needs, since its front is sharply
/// curved.
constexpr double at_a_stimulus = 1.2;

/// The mean of each basis function's derivative along each axis.
std::array<std::vector<double>, 3> mean_slopes(const Element &element) {
  std::array<std::vector<double>, 3> slopes;
  const double measure = gauss_rule(element.shape, 1).weights[0];
  for (unsigned axis = 0; axis < element.shape.dim; ++axis) {
    const Matrix derivatives = element.derivatives(element.rule.points, axis);
    slopes[axis].resize(element.n_dofs);
    for (std::size_t q = 0; q < derivatives.rows; ++q)
      for (std::size_t i = 0; i < derivatives.columns; ++i)
        slopes[axis][i] += element.rule.weights[q] * derivatives(q, i) / measure;
  }
  return slopes;
}

double spread_of(const Space &space, std::size_t cell, const double *coefficients, double mean) {
  return std::sqrt(
      HighModes::of(space.mesh.shape, space.elements.of(cell).degree).mean_square_about(coefficients, mean));
}
} // namespace

struct Foresight::Survey {
  std::vector<FrontPoint> points;
  std::vector<char> is_open; ///< per patch: a front may enter it, or lies in it
  std::vector<int> levels;
  bool may_wait; ///< for another survey, before any step is taken
};

Foresight::Foresight(const PatchedTissue &tissue, const PatchSizes &sizes, const FrontLevels &levels)
    : tissue_(tissue), patches_(tissue.domain.mesh), sizes_(sizes), levels_(levels) {
  for (const RegionFronts &entry : tissue.fronts)
    for (const auto &cable : entry.cables)
      if (cable->propagates()) {
        upstroke_ = std::max(upstroke_, cable->upstroke_time());
        width_ = std::max(width_, cable->front_width());
      }
  const CellShape shape = patches_.shape;
  for (std::size_t patch = 0; patch < patches_.n_cells(); ++patch)
    for (unsigned face = 0; face < shape.n_faces(); ++face) {
      const MappedCell geometry(patches_, patch);
      const Point normal =
          unit(geometry.area_normal(face, face_point(shape, face, cell_centre(face_shape(shape)))));
      double offset = -HUGE_VAL; // a twisted face bulges to both sides
      for (unsigned k = 0; k < shape.n_face_vertices(); ++k)
        offset = std::max(offset, dot(normal, patches_.vertex(patch, shape.face_vertex(face, k)) -
                                                  tissue.domain.summary.lower));
      planes_.push_back(
          {{static_cast<float>(normal[0]), static_cast<float>(normal[1]), static_cast<float>(normal[2])},
           static_cast<float>(offset),
           static_cast<float>(std::sqrt(sizes.diffusivity(patch).along(normal)))});
    }
}

FrontPoint Foresight::point_in(const Discretisation &present, std::size_t cell, const Point &normal,
                               double time) const {
  const std::uint32_t patch = present.grid.patch_of(cell);
  const LocalMesh &mesh = present.space.mesh;
  const double radius = 0.5 * sizes_.size(patch, normal) / present.grid.resolution(patch).parts;
  return {mesh.cell_ids[cell],
          patch,
          MappedCell(mesh, cell).position(cell_centre(mesh.shape)) - tissue_.domain.summary.lower,
          normal,
          haste * tissue_.sizes.speed * time + (foot + radius) * width_,
          sizes_.diffusivity(patch),
          sizes_.size_of_bath_beside(patch)};
}

void Foresight::add_fronts(const Discretisation &present, const Vector &V, const Vector &rate, double horizon,
                           Survey &survey) const {
  const Space &space = present.space;
  const double least = least_of_a_front * tissue_.problem.amplitude;
  std::vector<std::array<std::vector<double>, 3>> slopes;
  for (const Element *element : space.elements.kinds)
    slopes.push_back(mean_slopes(*element));
  for (std::size_t cell = 0; cell < space.n_blocks; ++cell) {
    if (!present.membranes.membrane(cell) ||
        space.elements.of(cell).mean_of(&rate[space.offset(cell)]) * upstroke_ < least)
      continue;
    Point slope;
    for (unsigned axis = 0; axis < space.mesh.shape.dim; ++axis)
      slope[axis] = local_dot(slopes[space.elements.kind_of(cell)][axis].data(), &V[space.offset(cell)],
                              space.size_of(cell));
    const Point gradient =
        MappedCell(space.mesh, cell).jacobian(cell_centre(space.mesh.shape)).gradient(slope);
    const std::uint32_t patch = present.grid.patch_of(cell);
    if (std::sqrt(sizes_.diffusivity(patch).along(gradient)) * width_ < least)
      continue;
    survey.points.push_back(point_in(present, cell, unit(gradient), horizon));
    survey.is_open[patch] = 1;
  }
}

void Foresight::add_edges(const Discretisation &present, const std::vector<double> &means,
                          const std::vector<double> &spreads, double step, double time,
                          Survey &survey) const {
  const LocalMesh &mesh = present.space.mesh;
  const std::vector<double> on_sides = values_on_sides(mesh, means);
  const double sharpness = fitted("at_a_stimulus", at_a_stimulus);
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    bool is_edge = spreads[cell] > step;
    for (unsigned face = 0; face < mesh.shape.n_faces(); ++face)
      present.space.elements.for_each_opposite(
          mesh, cell * mesh.shape.n_faces() + face, [&](std::uint32_t other) {
            is_edge = is_edge || std::abs(on_sides[other] - means[cell]) > 3 * step;
          });
    if (!is_edge || !present.membranes.membrane(cell))
      continue;
    // Where the edge lies in a coarse cell is not known, so its reach is judged once that has been refined.
    const std::uint32_t patch = present.grid.patch_of(cell);
    const Level needed = levels_(sharpness * sizes_.size(patch));
    if (survey.is_open[patch])
      survey.levels[patch] = needed;
    if (time >= 0 && (present.levels[patch] >= needed || !survey.may_wait))
      survey.points.push_back(point_in(present, cell, {}, time));
  }
}

void Foresight::add_stimulus(const Discretisation &present, const StimulusLoad &stimulus, double time,
                             Survey &survey) const {
  const Space &space = present.space;
  std::vector<double> means(space.n_blocks), spreads(means), density(space.block_size);
  double largest = 0;
  for (std::size_t k = 0; k < stimulus.blocks.size(); ++k) {
    const std::size_t cell = stimulus.blocks[k];
    const Element &element = space.elements.of(cell);
    const MappedCell geometry(space.mesh, cell);
    for (unsigned i = 0; i < element.n_dofs; ++i)
      density[i] = stimulus.values[stimulus.starts[k] + i] / element.mass[i] /
                   geometry.jacobian(element.rule.points[i]).measure;
    means[cell] = space.elements.of(cell).mean_of(density.data());
    spreads[cell] = spread_of(space, cell, density.data(), means[cell]);
    largest = std::max(largest, std::abs(means[cell]));
  }
  // Where a stimulus is even, so is its effect.
  add_edges(present, means, spreads, 1e-2 * space.mesh.comm.max(largest), time, survey);
}

bool Foresight::reaches(const FrontPoint &point, const Tensor &on_the_way, std::size_t patch) const {
  const unsigned n_faces = patches_.shape.n_faces();
  for (std::size_t side = patch * n_faces; side < (patch + 1) * n_faces; ++side) {
    const Plane &plane = planes_[side];
    const Point normal(plane.normal[0], plane.normal[1], plane.normal[2]);
    const double stretch = (dot(normal, point.position) - plane.offset) / point.reach;
    if (stretch > plane.stretch && stretch * stretch > point.diffusivity.along(normal) &&
        stretch * stretch > on_the_way.along(normal))
      return false;
  }
  // The planes of the faces alone would let a corner be reached from three times as far.
  const auto separates = [&](const Point &normal) {
    double gap = HUGE_VAL;
    for (unsigned v = 0; v < patches_.shape.n_vertices(); ++v)
      gap = std::min(gap,
                     dot(normal, patches_.vertex(patch, v) - tissue_.domain.summary.lower - point.position));
    return gap > 0 && std::pow(gap / point.reach, 2) >
                          std::max({point.diffusivity.along(normal), on_the_way.along(normal),
                                    sizes_.diffusivity(patch).along(normal)});
  };
  Point nearest(HUGE_VAL);
  for (unsigned v = 0; v < patches_.shape.n_vertices(); ++v)
    if (const Point way = patches_.vertex(patch, v) - tissue_.domain.summary.lower - point.position;
        dot(way, way) < dot(nearest, nearest))
      nearest = way;
  return !separates(-1.0 * point.normal) && !separates(nearest);
}

// Each point floods the patches within its reach. What passes to another rank goes on there in the next
// round.
void Foresight::spread(Survey &survey) const {
  struct Flood {
    FrontPoint point;
    Tensor on_the_way;
    std::uint32_t entry; ///< a patch, or in a message a place in the list of common sides
  };
  const unsigned n_faces = patches_.shape.n_faces();
  std::vector<std::size_t> first_remote{patches_.n_sides()};
  for (const LocalMesh::Neighbour &neighbour : patches_.neighbours)
    first_remote.push_back(first_remote.back() + neighbour.sides.size());
  std::vector<std::vector<Flood>> outgoing;
  // For each point that has crossed between ranks, the patches that it has flooded here.
  using Key = std::pair<std::uint64_t, double>;
  std::map<Key, std::vector<std::uint32_t>> flooded_by;
  std::vector<std::size_t> last_flood(patches_.n_cells(), SIZE_MAX);
  std::size_t n_floods = 0;

  // From entries of one point. It appends to `flooded`, and returns whether it has left this rank.
  const auto flood = [&](const Flood *first, const Flood *end, std::vector<std::uint32_t> &flooded) {
    const FrontPoint &point = first->point;
    const auto enter = [&](std::uint32_t patch, const Tensor &on_the_way) {
      if (last_flood[patch] == n_floods || !survey.is_open[patch] || !reaches(point, on_the_way, patch))
        return;
      last_flood[patch] = n_floods;
      flooded.push_back(patch);
    };
    ++n_floods;
    for (const std::uint32_t patch : flooded)
      last_flood[patch] = n_floods;
    std::size_t next = flooded.size();
    std::for_each(first, end, [&](const Flood &passed) { enter(passed.entry, passed.on_the_way); });
    bool has_left = false;
    while (next < flooded.size()) {
      const std::uint32_t patch = flooded[next++];
      const double size = tissue_.domain.is_tissue[patch] ? sizes_.size(patch, point.normal)
                                                          : point.size_of_bath * sizes_.length(patch);
      survey.levels[patch] = std::max<int>(survey.levels[patch], levels_(size));
      for (std::uint32_t side = patch * n_faces; side < (patch + 1) * n_faces; ++side) {
        const std::uint32_t other = patches_.opposite_side[side];
        if (other < patches_.n_sides()) {
          enter(other / n_faces, sizes_.diffusivity(patch));
        } else if (other != LocalMesh::boundary) {
          const std::size_t k =
              std::upper_bound(first_remote.begin(), first_remote.end(), other) - first_remote.begin() - 1;
          outgoing[k].push_back(
              {point, sizes_.diffusivity(patch), static_cast<std::uint32_t>(other - first_remote[k])});
          has_left = true;
        }
      }
    }
    return has_left;
  };
  const auto key_of = [](const Flood &passed) { return Key(passed.point.id, passed.point.reach); };

  // A message is large, so the points go in portions.
  constexpr std::size_t portion = 4096;
  std::vector<std::uint32_t> flooded;
  outgoing.assign(patches_.neighbours.size(), {});
  for (std::size_t done = 0; patches_.comm.any(done < survey.points.size()); done += portion) {
    flooded_by.clear();
    for (std::size_t k = done; k < std::min(done + portion, survey.points.size()); ++k) {
      const Flood start{survey.points[k], survey.points[k].diffusivity, survey.points[k].patch};
      flooded.clear();
      if (flood(&start, &start + 1, flooded))
        flooded_by[key_of(start)] = flooded;
    }
    while (patches_.comm.any(
        std::any_of(outgoing.begin(), outgoing.end(), [](auto &sent) { return !sent.empty(); }))) {
      std::vector<std::vector<Flood>> incoming = from_neighbours(patches_, outgoing);
      outgoing.assign(incoming.size(), {});
      for (std::size_t k = 0; k < incoming.size(); ++k) {
        for (Flood &passed : incoming[k])
          passed.entry = patches_.neighbours[k].sides[passed.entry] / n_faces;
        for (const Flood *first = incoming[k].data(), *end = first + incoming[k].size(); first < end;) {
          const Flood *others =
              std::find_if(first, end, [&](const Flood &passed) { return key_of(passed) != key_of(*first); });
          flood(first, others, flooded_by[key_of(*first)]);
          first = others;
        }
      }
    }
  }
}

std::vector<int> Foresight::levels(const Discretisation &present, const std::vector<StimulusLoad> &stimuli,
                                   const Vector &V, const Vector &rate, double t, double horizon) const {
  const Space &space = present.space;
  const Problem &base = tissue_.problem;
  Survey survey{{},
                std::vector<char>(patches_.n_cells()),
                std::vector<int>(patches_.n_cells(), no_front),
                rate.empty() && t == 0};
  if (upstroke_ == 0)
    return survey.levels;

  // No front enters tissue that is depolarised. At the start, V may yet fall from there.
  std::vector<double> means(space.n_blocks, NAN), spreads(space.n_blocks);
  for (std::size_t cell = 0; cell < space.n_blocks; ++cell) {
    char &is_open = survey.is_open[present.grid.patch_of(cell)];
    if (!present.membranes.membrane(cell)) {
      is_open = base.is_bidomain();
      continue;
    }
    means[cell] = space.elements.of(cell).mean_of(&V[space.offset(cell)]);
    is_open |= rate.empty() || means[cell] < base.resting_V + base.amplitude / 2;
    if (rate.empty())
      spreads[cell] = spread_of(space, cell, &V[space.offset(cell)], means[cell]);
  }
  if (rate.empty())
    add_edges(present, means, spreads, 0.05 * base.amplitude, horizon, survey);
  else
    add_fronts(present, V, rate, horizon, survey);

  for (const StimulusLoad &stimulus : stimuli) {
    const Timing &timing = stimulus.settings->timing;
    if (const double wait = timing.is_on(t) ? 0 : timing.next_switch(t) - t; wait < 2 * horizon)
      add_stimulus(present, stimulus, horizon - wait, survey);
    else if (timing.mean(t - latency_of(tissue_), t) > 0)
      add_stimulus(present, stimulus, 0, survey);
  }
  spread(survey);
  return survey.levels;
}

} // namespace bidomain_dg
