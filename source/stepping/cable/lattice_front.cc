// A plane front on a lattice is periodic along itself if its normal is a lattice direction. The whole lattice
// then folds into a short chain of parallelepipeds, in which number m meets number m + k[a] along edge a.
#include <bidomain_dg/stepping/lattice_front.h>

#include <bidomain_dg/fem/subdivision.h>
#include <bidomain_dg/membrane/beat_tracker.h>
#include <bidomain_dg/stepping/mode_weights.h>

#include <cassert>

namespace bidomain_dg {
namespace {
/// A lattice whose edge a rises by k[a] times `spacing` along the normal.
struct Folding {
  std::array<int, 3> k{};
  double spacing = 0;

  /// The chain winds round the front like a helix, with this many parallelepipeds to a turn.
  int turn() const { return std::max({std::abs(k[0]), std::abs(k[1]), std::abs(k[2])}); }
  int span() const { return std::abs(k[0]) + std::abs(k[1]) + std::abs(k[2]); }
};

/// The chain grows with the integers, so they are the smallest that shear the cell but little.
Folding fold(const Crossing &crossing) {
  constexpr double tolerable_shear = 0.08;
  Point rises;
  double largest = 0, total = 0, least_shear = HUGE_VAL;
  for (unsigned a = 0; a < 3; ++a) {
    rises[a] = dot(crossing.edges[a], crossing.normal);
    largest = std::max(largest, std::abs(rises[a]));
    total += std::abs(rises[a]);
  }
  Folding best;
  for (int most = 1; most <= 4 && least_shear > tolerable_shear; ++most) {
    Folding folding;
    for (unsigned a = 0; a < 3; ++a)
      folding.k[a] = std::lround(most * rises[a] / largest);
    folding.spacing = total / folding.span();
    const double shear =
        norm(folding.spacing * Point(folding.k[0], folding.k[1], folding.k[2]) - rises) / norm(rises);
    if (shear < 0.99 * least_shear)
      std::tie(best, least_shear) = std::tie(folding, shear);
  }
  return best;
}

LocalMesh make_chain(CellShape shape, const Crossing &crossing, const Folding &folding, int length) {
  std::vector<Point> corners(1U << shape.dim);
  std::vector<int> rises(corners.size());
  for (unsigned v = 0; v < corners.size(); ++v)
    for (unsigned a = 0; a < shape.dim; ++a)
      if (const Point &edge = crossing.edges[a]; (v >> a) & 1U) {
        corners[v] += edge + (folding.k[a] * folding.spacing - dot(edge, crossing.normal)) * crossing.normal;
        rises[v] += folding.k[a];
      }

  LocalMesh mesh;
  mesh.comm = Communicator(MPI_COMM_SELF);
  mesh.shape = shape;
  mesh.spacedim = 3;
  // A face is known by the height of its first vertex and by the edges from there to the others.
  std::map<std::vector<int>, std::uint32_t> first_sides;
  for (int m = 0; m < length; ++m)
    for (const std::vector<unsigned> &cell : Subdivision::of_unit_cube(shape)) {
      mesh.cell_ids.push_back(mesh.n_global_cells++);
      for (const unsigned v : cell) {
        mesh.cell_vertices.push_back(mesh.vertices.size());
        mesh.vertices.push_back(corners[v] + m * folding.spacing * crossing.normal);
      }
      for (unsigned face = 0; face < shape.n_faces(); ++face) {
        const unsigned first = cell[shape.face_vertex(face, 0)];
        std::vector<int> key{m + rises[first]};
        for (unsigned j = 1; j < shape.n_face_vertices(); ++j)
          key.push_back(static_cast<int>(cell[shape.face_vertex(face, j)] ^ first));
        const std::uint32_t side = mesh.n_sides();
        const auto [entry, is_first] = first_sides.try_emplace(key, side);
        mesh.opposite_side.push_back(is_first ? LocalMesh::boundary : entry->second);
        if (!is_first)
          mesh.opposite_side[entry->second] = side;
      }
    }
  mesh.orientations.assign(mesh.n_sides(), LocalMesh::unturned);
  mesh.cell_pieces.resize(mesh.n_cells());
  return mesh;
}

/// Distances along the normal: the chain is excited up to `start`, and the speed is taken between the marks.
struct Course {
  double start, first_mark, second_mark, end;
};

struct Method {
  CellShape shape;
  unsigned degree;
  PenaltyMethod penalty;
  Scheme scheme; ///< for its weights of the modes alone
  double step;   ///< at the front
};

/// Notes when the mean of V passes `level` in two runs of cells, which start at the marks.
class Marks {
public:
  Marks(const Space &space, const Vector &V, std::array<std::size_t, 2> marks, std::size_t per_mark,
        double level)
      : space_(space), V_(V), level_(level), per_mark_(per_mark) {
    for (const std::size_t mark : marks)
      for (std::size_t j = 0; j < per_mark_; ++j)
        watches_.push_back({mark + j, 0, mean(mark + j)});
  }

  void look(const std::vector<std::uint32_t> &cells, double t) {
    for (Watch &watch : watches_)
      if (watch.V < level_ && std::binary_search(cells.begin(), cells.end(), watch.cell)) {
        const double V = mean(watch.cell);
        watch.time = V < level_ ? t : crossing_time(watch.time, watch.V, t, V, level_);
        watch.V = V;
      }
  }
  bool all_passed() const {
    return std::all_of(watches_.begin(), watches_.end(), [&](const Watch &w) { return w.V >= level_; });
  }
  double time_between() const {
    double sum = 0;
    for (std::size_t j = 0; j < per_mark_; ++j)
      sum += watches_[per_mark_ + j].time - watches_[j].time;
    return sum / per_mark_;
  }

private:
  struct Watch {
    std::size_t cell;
    double time, V;
  };
  double mean(std::size_t cell) const { return space_.element.mean_of(&V_[space_.offset(cell)]); }

  const Space &space_;
  const Vector &V_;
  double level_;
  std::size_t per_mark_;
  std::vector<Watch> watches_;
};

/// 0 if the front is blocked.
double speed_on_chain(const Method &method, const RegionFronts &tissue, const Crossing &crossing,
                      const Course &course) {
  const Folding folding = fold(crossing);
  const auto count = [&](double distance) -> std::size_t {
    return std::ceil(distance / folding.spacing - 1e-6);
  };
  const LocalMesh mesh = make_chain(method.shape, crossing, folding, count(course.end) + folding.turn());
  const DiscontinuousSpace space(mesh, method.degree);
  const Cable &cable = *tissue.cables.front();

  std::vector<Membrane> membrane;
  membrane.emplace_back(tissue.model, tissue.parameters, tissue.capacitance);
  MembraneField membranes(space, std::move(membrane), std::vector<int>(mesh.n_cells()));
  // Heights count from the middle of the first parallelepiped.
  const double edge = course.start + folding.spacing * (folding.k[0] + folding.k[1] + folding.k[2]) / 2,
               blur = folding.span() * folding.spacing / (3 * method.degree + 3);
  Vector V = space.project([&](const Point &x) {
    return tissue.start.V +
           0.45 * cable.amplitude() * (1 + std::tanh((edge - dot(x, crossing.normal)) / blur));
  });
  for (unsigned k = 0; k < tissue.start.states.size(); ++k) {
    std::vector<double> values(space.n_padded(), tissue.start.states[k]);
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
      membranes.set_slot(cell, k, values.data());
  }

  const Forcing forcing(space, Model::monodomain, {}, {}, std::vector<char>(mesh.n_cells(), true), {}, {});
  Problem problem(Model::monodomain, space, membranes, forcing);
  problem.penalty = method.penalty;
  problem.set_capacities(std::vector<double>(mesh.n_cells(), 1),
                         mode_weights(method.scheme, space, method.penalty));
  problem.monodomain.at = [&](std::size_t, const Point &) { return crossing.diffusivity; };
  problem.make_stiffness = [](const Form &form, const ConductivityField &) { return make_matrix_free(form); };
  problem.amplitude = cable.amplitude();
  problem.resting_V = tissue.start.V;
  problem.local_stepping = true;
  StepSizes sizes = cable.steps();
  sizes.step = method.step;
  const std::unique_ptr<Stepper> stepper = make_stepper({problem, {}, sizes, std::move(V), {}});

  const std::array marks{count(course.first_mark),
                         std::max(count(course.first_mark) + 1, count(course.second_mark))};
  const std::size_t n_parts = Subdivision::of_unit_cube(method.shape).size();
  Marks watched(space, stepper->V, {marks[0] * n_parts, marks[1] * n_parts}, folding.turn() * n_parts,
                tissue.start.V + cable.amplitude() / 2);
  stepper->on_cells_advanced = [&](const std::vector<std::uint32_t> *cells, double t) {
    watched.look(*cells, t);
  };
  const double patience = 3 * course.end / (crossing.stretch() * cable.steps().speed);
  while (!watched.all_passed() && stepper->time < patience)
    stepper->step(HUGE_VAL);
  return watched.all_passed() && watched.time_between() > 0
             ? (marks[1] - marks[0]) * folding.spacing / watched.time_between()
             : 0;
}
} // namespace

Crossing make_crossing(const Problem &problem, std::size_t cell, const Point &direction, unsigned tissue) {
  assert(problem.cell_capacity[cell] > 0 && "a front crosses only tissue");
  const LocalMesh &mesh = problem.space.mesh;
  const CellShape shape = mesh.shape;
  const Point centre = cell_centre(shape);
  Crossing crossing{{}, direction, problem.monodomain.at(cell, centre), tissue};
  for (double &value : crossing.diffusivity.values)
    value /= problem.cell_capacity[cell];
  if (const Point up = MappedCell(mesh, cell).jacobian(centre).unit_normal; shape.dim == 2)
    crossing.normal += -dot(direction, up) * up;
  crossing.normal = unit(crossing.normal);

  if (!shape.simplex) {
    for (unsigned v = 0; v < shape.n_vertices(); ++v)
      for (unsigned a = 0; a < shape.dim; ++a)
        crossing.edges[a] += shape.hat_gradient(v, centre)[a] * mesh.vertex(cell, v);
    return crossing;
  }
  // A lattice of tetrahedra has one edge that the cell lacks: the sum of the first and the third. The order
  // of the vertices is the one that makes it shortest.
  double shortest = HUGE_VAL;
  for (const auto &order : Subdivision::paths) {
    std::array<Point, 3> edges;
    for (unsigned a = 0; a < shape.dim; ++a)
      edges[a] = mesh.vertex(cell, order[a + 1]) - mesh.vertex(cell, order[a]);
    if (const double length = norm(edges[0] + edges[2]); length < 0.999 * shortest)
      std::tie(crossing.edges, shortest) = std::tie(edges, length);
  }
  return crossing;
}

double lattice_speed_error(CellShape shape, const PenaltyMethod &form, const TimeSettings &time,
                           const RegionFronts &tissue, const Crossing &crossing, unsigned degree) {
  assert(degree > 0 && tissue.cables.front()->propagates());
  const Folding folding = fold(crossing);
  // The front needs some cells and some widths to settle, and it speeds up near the far end.
  const double width = crossing.stretch() * tissue.cables.front()->front_width(),
               cell = folding.span() * folding.spacing;
  Course course{};
  course.start = std::max(0.6 * cell, 5 * width);
  course.first_mark = course.start + std::max(cell, 8 * width);
  course.second_mark = course.first_mark + std::max(0.5 * cell, 4 * width);
  course.end = course.second_mark + std::max(cell, 4 * width);

  // The same course on fine squares has the same errors from its start, its ends and its time step.
  const double scale = 1 / crossing.stretch(), side = 1.5 * scale * width;
  const Crossing resolved{
      {Point(side), Point(0, 10 * side)}, Point(1), {{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}, {1, 1, 1}}, 0};
  const double across = tissue.cable->front_width() * std::sqrt(crossing.diffusivity.least(shape.dim));
  PenaltyMethod penalty =
      form.lifted ? PenaltyMethod::lifted_form([=](std::size_t) { return across; }) : form.definite();
  penalty.low_penalty = form.low_penalty;
  // A long step errs differently on coarse cells, so it is kept. A short one would only cost time.
  const StepSizes &usual = tissue.cables.front()->steps();
  const double step = std::max(
      usual.step, time.scheme == Scheme::automatic ? std::min(time.step.value_or(0), usual.stable) : 0);
  try {
    const double right = speed_on_chain(
        {{2, false}, 4, penalty.lifted ? penalty : PenaltyMethod(), Scheme::automatic, step}, tissue,
        resolved,
        {scale * course.start, scale * course.first_mark, scale * course.second_mark, scale * course.end});
    const double found =
        speed_on_chain({shape, degree, penalty, time.scheme, step}, tissue, crossing, course);
    return right > 0 ? scale * found / right - 1 : 0;
  } catch (const Error &) { // a front that blows up on these cells does not travel on them
    return -1;
  }
}

} // namespace bidomain_dg
