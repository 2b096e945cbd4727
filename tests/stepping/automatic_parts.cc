// Each part of the automatic scheme on its own, against an exact solution or a second method.
#include "../../source/stepping/automatic/bidomain_correction.h"
#include "../../source/stepping/automatic/cell_groups.h"
#include "../../source/stepping/automatic/finest_step.h"
#include "../../source/stepping/automatic/step_limits.h"
#include "fem/products.h"
#include "small_tissue.h"

#include <gtest/gtest.h>

using namespace bidomain_dg;

namespace {
double cosine(const Point &x) {
  return 0.2 * std::cos(M_PI * x[0]);
}

/// Gives every cell a step with this constant rate.
void step_all(const SmallTissue &tissue, StepHistory &history, double rate, double t, double h) {
  for (std::size_t cell = 0; cell < tissue.mesh.n_cells(); ++cell)
    history.conclude(cell, tissue.space.element.constant.data(), rate, 0, t, h);
}

/// V after n steps up to the time `end`, from the cosine.
Vector diffused(const SmallTissue &tissue, unsigned n, double end) {
  const StepSizes sizes = steps_of(end / n);
  Holder holder({tissue.problem, {}, sizes, tissue.space.project(cosine), {}});
  const auto step = make_explicit_step(tissue.problem, tissue.problem.monodomain, sizes, holder);
  for (unsigned k = 0; k < n; ++k) {
    step->source_term.start_step(k * sizes.step, (k + 1) * sizes.step);
    step->take(0, sizes.step);
  }
  return holder.V;
}
} // namespace

TEST(StepHistory, RecordsTheRateAndCurvatureOfAParabola) {
  for (const bool simplex : {true, false}) {
    const SmallTissue tissue({simplex});
    Vector V(tissue.space.size());
    StepHistory history(tissue.problem, V);
    step_all(tissue, history, 0.2, 0, 0.2); // V = t^2
    EXPECT_FALSE(history.is_depolarised(3));
    step_all(tissue, history, 1, 0.2, 0.6);
    EXPECT_NEAR(history.mean(3, history.V(3)), 0.64, 1e-14);
    EXPECT_NEAR(history.root_mean_square(3, history.V(3)), 0.64, 1e-14);
    EXPECT_NEAR(history.mean_rate(3), 1, 1e-14);
    EXPECT_NEAR(history.curvature(3), 2, 1e-13);
    EXPECT_DOUBLE_EQ(history.time(3), 0.8);
    EXPECT_TRUE(history.is_depolarised(3));
  }
}

TEST(ReactionStep, GivesTheCellModelsRateAtThePredictedV) {
  const SmallTissue tissue({true, true, false, 20});
  Vector V(tissue.space.size()), rate(tissue.space.block_size);
  const StepHistory history(tissue.problem, V);
  const StepSizes sizes = steps_of(1e-3);
  ReactionStep reaction(tissue.problem, sizes, history);
  const Vector middle = tissue.space.project([](const Point &) { return 0.6; });
  for (const double h : {1e-3, 16e-3}) {
    reaction.advance(0, middle.data(), h, rate.data());
    EXPECT_NEAR(history.mean(0, rate.data()), -20 * 0.6 * (0.6 - SmallTissue::a) * (0.6 - 1), 1e-6);
  }
  EXPECT_GE(reaction.point_steps(), 2 * tissue.space.n_points);
}

TEST(ParallelSourceTerm, DeliversAPulsesChargeWhateverTheSteps) {
  SmallTissue::Options options;
  options.pulse = Timing{0.13, 0.31};
  const SmallTissue tissue(options);
  SourceTerm source(tissue.problem);
  source.start_step(0, 1);
  Vector rise(tissue.space.size());
  for (std::size_t cell = 0; cell < tissue.mesh.n_cells(); ++cell) {
    const unsigned n = 1 + tissue.mesh.cell_ids[cell] % 7;
    Vector rates(tissue.space.block_size);
    for (unsigned k = 0; k < n; ++k)
      source.add(cell, 1.0 * k / n, 1.0 / n, 0, rates.data());
    for (unsigned i = 0; i < rates.size(); ++i)
      rise[tissue.space.offset(cell) + i] = rates[i] / n;
  }
  EXPECT_NEAR(tissue.integral(rise), 0.25 * 0.31, 1e-13);
}

TEST(ParallelFluxCorrection, ReturnsTheChargeThatTheSidesDisagreeOn) {
  for (const double V_start : {0.0, 1.0}) {
    const SmallTissue tissue({true, true, true});
    Vector V = tissue.space.project([&](const Point &) { return V_start; }), owed(tissue.mesh.n_cells());
    StepHistory history(tissue.problem, V);
    FluxCorrection correction(tissue.problem);
    const Vector charges = random_vector(tissue.mesh.n_sides(), tissue.mesh.comm.rank());
    double lost = 0;
    for (std::size_t side = 0; side < charges.size(); ++side)
      if (tissue.mesh.opposite_side[side] != LocalMesh::boundary) {
        correction.add_outflow(side, 1e-4 * charges[side]);
        lost += 1e-4 * charges[side];
      }
    const double largest = correction.apply(history, {}, owed);
    EXPECT_EQ(largest > 0, V_start == 0) << "behind a front it all waits for the next step";
    for (std::size_t cell = 0; cell < owed.size(); ++cell)
      history.raise(cell, owed[cell]);
    EXPECT_NEAR(tissue.integral(V) - V_start, tissue.mesh.comm.sum(lost), 1e-14);
  }
}

TEST(EigenvalueBounds, LieJustAboveThoseOfTheDenseMatrix) {
  const SmallTissue tissue({true, true, false, 0, 1, 8});
  const Form form = tissue.problem.form(tissue.problem.monodomain);
  std::vector<double> scales;
  for (const double inverse : tissue.problem.inverse_capacity)
    scales.push_back(std::sqrt(inverse));
  const double largest =
      symmetric_eigensystem(scale_columns(transpose(scale_columns(dense_matrix(form), scales)), scales))
          .values.back();
  const auto A = make_matrix_free(form);
  const StiffCells none;
  EigenvalueBounds bounds(
      tissue.problem, [&](const double *u, double *product) { A->apply(u, product); }, none);
  EXPECT_GE(bounds.of_class(0), largest);
  EXPECT_LE(bounds.of_class(0), 1.05 * largest);
}

TEST(ParallelStiffCells, AreTheSliversAndNoLongerSetTheStages) {
  SmallTissue::Options options;
  options.squeezed_to = 1.0 / 6 + 1e-3;
  const SmallTissue tissue(options);
  const Form form = tissue.problem.form(tissue.problem.monodomain);
  const StiffCells stiff(tissue.problem, form, 1e-3), none;
  std::vector<std::uint32_t> slivers;
  for (std::uint32_t cell = 0; cell < tissue.mesh.n_cells(); ++cell)
    if (std::abs(tissue.centre(cell)[0] - 1.0 / 6 - 5e-4) < 5e-4)
      slivers.push_back(cell);
  EXPECT_EQ(tissue.mesh.comm.sum(stiff.size()), 24);
  for (const std::uint32_t cell : slivers)
    EXPECT_TRUE(stiff.contains(cell));

  const auto A = make_matrix_free(form);
  const LinearMap apply = [&](const double *u, double *product) { A->apply(u, product); };
  const double with_mass = EigenvalueBounds(tissue.problem, apply, stiff).of_class(0);
  EXPECT_LT(with_mass, EigenvalueBounds(tissue.problem, apply, none).of_class(0) / 100);

  const std::vector<std::uint32_t> grouped =
      CellGroups(tissue.space, stiff).grouped(tissue.problem.tissue_cells());
  EXPECT_EQ(grouped.size(), tissue.mesh.n_cells());
  EXPECT_TRUE(std::equal(slivers.rbegin(), slivers.rend(), grouped.rbegin()));
}

TEST(ParallelExplicitStep, DampsACosineAtItsRate) {
  for (const bool lifted : {true, false})
    for (const bool simplex : {true, false}) {
      const SmallTissue tissue({simplex, lifted});
      const Vector exact =
          tissue.space.project([](const Point &x) { return cosine(x) * std::exp(-0.02 * M_PI * M_PI); });
      EXPECT_LT(relative_difference(exact, diffused(tissue, 20, 0.02)), 1e-3);
    }
}

TEST(ParallelExplicitStep, IsOfSecondOrderAndConservativeWithTurningFibres) {
  for (const bool lifted : {true, false}) {
    const SmallTissue tissue({true, lifted, false, 0, 2, 8});
    const Vector right = diffused(tissue, 256, 0.01), coarse = diffused(tissue, 16, 0.01),
                 fine = diffused(tissue, 32, 0.01);
    EXPECT_GT(relative_difference(right, coarse), 3 * relative_difference(right, fine));
    EXPECT_NEAR(tissue.integral(coarse), tissue.integral(tissue.space.project(cosine)), 1e-13);
  }
}

TEST(ParallelExplicitStep, ConservesChargeWhenNeighboursTakeOtherSteps) {
  for (const bool lifted : {true, false}) {
    const SmallTissue tissue({true, lifted, true});
    const StepSizes sizes = steps_of(1e-4);
    Holder holder({tissue.problem, {}, sizes, tissue.space.project(cosine), {}});
    const auto step = make_explicit_step(tissue.problem, tissue.problem.monodomain, sizes, holder);
    std::array<std::vector<std::uint32_t>, 2> halves;
    for (std::uint32_t cell = 0; cell < tissue.mesh.n_cells(); ++cell)
      halves[tissue.centre(cell)[0] < 0.5].push_back(cell);
    const double before = tissue.integral(holder.V);
    step->source_term.start_step(0, 4 * sizes.step);
    step->choose(halves[0]);
    step->take(0, 4 * sizes.step);
    step->choose(halves[1]);
    for (unsigned k = 0; k < 4; ++k)
      step->take(k * sizes.step, sizes.step);
    const double lost = std::abs(tissue.integral(holder.V) - before);
    step->synchronise();
    EXPECT_LT(std::abs(tissue.integral(holder.V) - before), lost / 100);
  }
}

TEST(ParallelStepLimits, AFrontShortensTheStepsOfTheCellsThatItCanReach) {
  const SmallTissue tissue({false, true, true});
  Vector V(tissue.space.size());
  StepHistory history(tissue.problem, V);
  const StepSizes sizes = steps_of(1e-3);
  step_all(tissue, history, 0, 0, 1);
  StepLimits limits(tissue.problem, sizes, history);
  const auto busy_up_to = [&](double length) {
    std::vector<std::uint32_t> cells = tissue.problem.tissue_cells(), busy;
    limits.sort_out(cells, busy, 0, length, sizes.step);
    double x = 0;
    for (const std::uint32_t cell : busy)
      x = std::max(x, tissue.centre(cell)[0]);
    return tissue.mesh.comm.max(x);
  };
  EXPECT_EQ(busy_up_to(0.064), 0);

  for (std::size_t cell = 0; cell < tissue.mesh.n_cells(); ++cell)
    if (tissue.centre(cell)[0] < 0.25)
      history.conclude(cell, tissue.space.element.constant.data(), 1e3, 0, 1, 1e-4);
  // Each column may step four times as long as the one before.
  EXPECT_DOUBLE_EQ(busy_up_to(0.004), 0.125);
  EXPECT_DOUBLE_EQ(busy_up_to(0.016), 0.375);
  EXPECT_DOUBLE_EQ(busy_up_to(0.064), 0.625);
  EXPECT_LT(limits.common_limit(0.064).first, 0.001);
}

TEST(ParallelFinestStep, IsHalvedUnderAStrongPulseOrASharpBend) {
  SmallTissue::Options options;
  options.pulse = Timing{1, 1};
  SmallTissue tissue(options);
  tissue.problem.amplitude = 0.011; // so that the pulse would move V by 3.6 quarters of it in a step
  Vector V(tissue.space.size());
  StepHistory history(tissue.problem, V);
  const StepSizes sizes = steps_of(0.01);
  FinestStep finest(tissue.problem, sizes, history);
  EXPECT_EQ(finest.length(0, 0.5), 0.01);
  EXPECT_EQ(finest.length(1.2, 1.3), 0.0025);
  EXPECT_EQ(finest.violent_stimuli().size(), 1U);

  step_all(tissue, history, 30 * sizes.curvature, 0, 1); // V'' is 15 times what is borne
  finest.adapt({});
  EXPECT_EQ(finest.length(), 0.0025);
  step_all(tissue, history, 30 * sizes.curvature, 1, 1);
  finest.adapt({});
  EXPECT_EQ(finest.length(), 0.005);
}

TEST(ParallelBidomainCorrection, MakesUpTheHarmonicMeanOfEqualMedia) {
  SmallTissue::Options options;
  options.model = Model::bidomain;
  const SmallTissue tissue(options);
  const StepSizes sizes = steps_of(1e-3);
  SchemeSettings settings;
  settings.solver.tolerance = 1e-11;
  settings.solver.maximum_iterations = 200;
  Holder holder({tissue.problem, settings, sizes, tissue.space.project(cosine), {}});
  const auto step = make_explicit_step(tissue.problem, stepped_conductivity(tissue.problem), sizes, holder);
  BidomainCorrection correction(tissue.problem, *step, holder, Vector(holder.V.size()));
  correction.update(0, 0, 0);

  Vector half(holder.V.size()), rate = correction.value, stepped(half), exact(half);
  combine(half, -0.5, holder.V);
  EXPECT_LT(relative_difference(half, correction.phi_e(true, true)), 1e-6);
  step->apply_stiffness(holder.V.data(), stepped.data());
  make_matrix_free(tissue.problem.form(tissue.problem.intracellular))->apply(half.data(), exact.data());
  for (std::size_t i = 0; i < rate.size(); ++i) {
    rate[i] -= tissue.problem.inverse_capacity[i] * stepped[i];
    exact[i] *= tissue.problem.inverse_capacity[i];
  }
  EXPECT_LT(relative_difference(exact, rate), 1e-5);
}
