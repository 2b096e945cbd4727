// An example of a time scheme: forward Euler, for the monodomain without stimuli.
#include <bidomain_dg/stepping/stepper.h>

namespace bidomain_dg {
namespace {
class ForwardEuler final : public Stepper {
public:
  explicit ForwardEuler(InitialValueProblem &start)
      : Stepper(start), A_(problem_.make_stiffness(problem_.form(problem_.monodomain), problem_.monodomain)) {
  }
  const Vector &phi_e(bool) override { throw std::logic_error("a monodomain has no phi_e"); }

private:
  void advance(double dt) override {
    const Space &space = problem_.space;
    Vector current(V.size()), values(space.n_padded()), rates(values), rate(space.block_size);
    A_->apply(V.data(), current.data());
    for (std::size_t block = 0; block < space.n_blocks; ++block) {
      const std::size_t first = space.offset(block);
      space.to_points(&V[first], values.data());
      problem_.membranes.membrane(block)->advance(space.n_packs(), values.data(),
                                                  problem_.membranes.states(block), rates.data(), dt);
      space.from_points(rates.data(), rate.data());
      for (unsigned i = 0; i < space.block_size; ++i)
        V[first + i] += dt * (rate[i] - problem_.inverse_capacity[first + i] * current[first + i]);
    }
    if (on_cells_advanced)
      on_cells_advanced(nullptr, end_time_);
  }

  std::unique_ptr<Stiffness> A_;
};
} // namespace

std::unique_ptr<Stepper> make_forward_euler(InitialValueProblem &start) {
  return std::make_unique<ForwardEuler>(start);
}

} // namespace bidomain_dg
