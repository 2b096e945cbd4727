#pragma once

#include "fem/distorted_mesh.h"

#include <bidomain_dg/stepping/stepper.h>

namespace bidomain_dg {

/// The unit square with chi Cm = 1 and FitzHugh and Nagumo's cells, whose rate is -k V (V - a) (V - 1).
struct SmallTissue {
  static constexpr double a = 0.1;

  struct Options {
    bool simplex = true, lifted = true, local_stepping = false;
    double k = 0, turn = 0, ratio = 1; ///< the last two as in rotating_fibres
    Model model = Model::monodomain;
    std::optional<Timing> pulse = {}; ///< of a stimulus of 1 where x < 0.25
    double squeezed_to = 0.25;        ///< where the vertices at x = 0.25 are moved
  };

  explicit SmallTissue(const Options &options)
      : mesh(share(box(options))), space(mesh, 3),
        membranes(space, cells(options.k), std::vector<int>(mesh.n_cells())),
        forcing(space, options.model, {}, {}, std::vector<char>(mesh.n_cells(), 1), stimuli(options), {}),
        problem(options.model, space, membranes, forcing) {
    problem.penalty = problem.extracellular_penalty =
        options.lifted ? PenaltyMethod::lifted_form() : PenaltyMethod();
    problem.set_capacities(std::vector<double>(mesh.n_cells(), 1),
                           {std::vector<double>(space.block_size, 1)});
    problem.monodomain = problem.intracellular = problem.extracellular =
        rotating_fibres(mesh, 0.3, options.turn, options.ratio);
    problem.make_stiffness = [](const Form &form, const ConductivityField &) {
      return make_matrix_free(form);
    };
    problem.cell_kappa.assign(mesh.n_cells(), 0);
    problem.local_stepping = options.local_stepping;
  }

  /// The integral of a function.
  double integral(const Vector &u) const {
    const Vector one = space.constant();
    double sum = 0;
    for (std::size_t i = 0; i < u.size(); ++i)
      sum += problem.capacity(i) * one[i] * u[i];
    return mesh.comm.sum(sum);
  }
  Point centre(std::size_t cell) const { return MappedCell(mesh, cell).position(cell_centre(mesh.shape)); }

  StimulusSettings stimulus;
  const LocalMesh mesh;
  const DiscontinuousSpace space;
  MembraneField membranes;
  const Forcing forcing;
  Problem problem;

private:
  static Mesh box(const Options &options) {
    Mesh whole = distorted_box({2, options.simplex}, options.squeezed_to == 0.25 ? 4 : 12, 0);
    for (Point &x : whole.vertices)
      x[0] = std::abs(x[0] - 0.25) < 1e-9 ? options.squeezed_to : x[0];
    return whole;
  }
  static std::vector<Membrane> cells(double k) {
    std::vector<Membrane> one;
    one.emplace_back(builtin_model("FitzHugh-Nagumo"), std::vector<double>{k, a, 0, 0}, 1);
    return one;
  }
  std::vector<StimulusLoad> stimuli(const Options &options) {
    if (!options.pulse)
      return {};
    stimulus.timing = *options.pulse;
    Vector load = space.project([](const Point &x) { return x[0] < 0.25 ? 1 : 0; });
    const Vector mass = space.mass(std::vector<double>(mesh.n_cells(), 1));
    for (std::size_t i = 0; i < load.size(); ++i)
      load[i] *= mass[i];
    return {StimulusLoad(space, stimulus, load)};
  }
};

/// Holds V for the parts of a scheme, and takes no step itself.
class Holder final : public Stepper {
public:
  explicit Holder(InitialValueProblem start) : Stepper(start) {}
  const Vector &phi_e(bool) override { return V; }

private:
  void advance(double) override {}
};

inline StepSizes steps_of(double step) {
  return {step, step, 128 * step, 1e3, 1};
}

} // namespace bidomain_dg
