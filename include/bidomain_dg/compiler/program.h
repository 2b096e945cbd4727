// An interpreter of cell-model formulas, for those that are needed too rarely to be compiled.
#pragma once

#include <bidomain_dg/compiler/expr.h>
#include <bidomain_dg/compiler/vector_maths.h>

#include <initializer_list>
#include <vector>

namespace bidomain_dg {

using vector_maths::Real;
using vector_maths::Single;

/// The values of a model's parameters, and which of them are read from the slots after the states instead.
struct Binding {
  std::vector<double> parameters;
  double Cm;
  unsigned n_states;
  std::vector<unsigned> varying;

  unsigned n_slots() const { return n_states + varying.size(); }
  /// Whether the formula reads a varying parameter.
  bool varies(Expr e) const;
};

/// Evaluates formulas on packs of points without a compiler.
class Program {
public:
  /// Where the next `count` formulas go: pack p of the i-th to data[p * stride + i]. Null skips them.
  template <typename P>
  struct TargetOf {
    P *data;
    std::size_t count, stride;
  };
  using Target = TargetOf<Real>;

  Program(const std::vector<Expr> &formulas, const Binding &binding);
  /// In seconds.
  void set_step(double dt);
  /// An input that the formulas do not use may be null.
  void run(std::size_t n_packs, const Real *V, const Real *states, std::initializer_list<Target> targets);
  /// The same for data in single precision, of which it reads no state that has a level.
  void run(std::size_t n_packs, const Single *V, const Single *states,
           std::initializer_list<TargetOf<Single>> targets);

private:
  /// Each instruction acts on this many packs, to spread the cost of decoding it.
  static constexpr unsigned block = 8;

  /// An index into `registers_`, and the stride from pack to pack: 0 for a uniform value.
  struct Operand {
    unsigned index = 0, stride = 0;
  };
  struct Instruction {
    Op op;
    unsigned result, slot;
    Operand arguments[3];
  };

  /// On n packs of doubles.
  template <typename P>
  void execute(const Instruction &instruction, unsigned n, const P *V, const P *states);
  template <typename P>
  void run_on(std::size_t n_packs, const P *V, const P *states, std::initializer_list<TargetOf<P>> targets);

  unsigned n_slots_, step_register_ = 0;
  std::vector<Instruction> uniform_, pointwise_;
  std::vector<Operand> results_;
  AlignedVector<Real> registers_;
};

} // namespace bidomain_dg
