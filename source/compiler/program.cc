#include <bidomain_dg/compiler/program.h>

#include "operations.h"
#include <bidomain_dg/compiler/calculus.h>

#include <algorithm>
#include <cassert>
#include <cstring>

namespace bidomain_dg {
namespace {
using HalfSingle = float __attribute__((vector_size(simd_bytes / 2)));

/// These two treat packs that lie `stride` apart as a row of packs of doubles.
Real read(const Real *packs, std::size_t stride, std::size_t p) {
  return packs[p * stride];
}
Real read(const Single *packs, std::size_t stride, std::size_t p) {
  HalfSingle half;
  std::memcpy(&half, reinterpret_cast<const char *>(packs + p / 2 * stride) + p % 2 * sizeof half,
              sizeof half);
  return __builtin_convertvector(half, Real);
}
void write(Real *packs, std::size_t stride, std::size_t p, const Real &value) {
  packs[p * stride] = value;
}
void write(Single *packs, std::size_t stride, std::size_t p, const Real &value) {
  const HalfSingle half = __builtin_convertvector(value, HalfSingle);
  std::memcpy(reinterpret_cast<char *>(packs + p / 2 * stride) + p % 2 * sizeof half, &half, sizeof half);
}
} // namespace

bool Binding::varies(Expr e) const {
  return !varying.empty() && contains(e, [&](Expr part) {
    return part.op() == Op::parameter && std::count(varying.begin(), varying.end(), part.index()) > 0;
  });
}

Program::Program(const std::vector<Expr> &formulas, const Binding &binding) : n_slots_(binding.n_slots()) {
  const std::vector<Expr> order = subexpressions(formulas);
  ExprMap<unsigned> reads_left;
  for (const Expr e : formulas)
    ++reads_left[e];
  for (const Expr e : order)
    for (unsigned i = 0; i < e.n_arguments(); ++i)
      ++reads_left[e.argument(i)];

  registers_.resize(1);
  ExprMap<Operand> places;
  std::vector<unsigned> free_registers;
  for (const Expr e : order) {
    Instruction instruction{e.op(), 0, e.op() == Op::state ? e.index() : 0, {}};
    if (e.op() == Op::parameter && binding.varies(e)) {
      const auto position = std::find(binding.varying.begin(), binding.varying.end(), e.index());
      instruction.op = Op::state;
      instruction.slot = binding.n_states + (position - binding.varying.begin());
    }
    assert((instruction.op != Op::state || instruction.slot < n_slots_) &&
           "the formulas use only the states of the binding");
    bool is_pointwise = instruction.op == Op::state || instruction.op == Op::voltage;
    for (unsigned i = 0; i < e.n_arguments(); ++i) {
      const Operand argument = instruction.arguments[i] = places.at(e.argument(i));
      is_pointwise = is_pointwise || argument.stride > 0;
      if (--reads_left[e.argument(i)] == 0 && argument.stride > 0)
        free_registers.push_back(argument.index);
    }

    instruction.result = registers_.size();
    if (is_pointwise && !free_registers.empty()) {
      instruction.result = free_registers.back();
      free_registers.pop_back();
    } else
      registers_.resize(registers_.size() + (is_pointwise ? block : 1));
    places[e] = {instruction.result, is_pointwise ? 1U : 0U};

    if (is_pointwise || e.n_arguments() > 0)
      (is_pointwise ? pointwise_ : uniform_).push_back(instruction);
    else if (e.op() == Op::step)
      step_register_ = instruction.result;
    else
      registers_.back() = vector_maths::broadcast(e.op() == Op::parameter ? binding.parameters.at(e.index())
                                                  : e.is_constant()       ? e.value()
                                                                          : binding.Cm);
  }
  for (const Expr e : formulas)
    results_.push_back(places.at(e));
  set_step(0);
}

void Program::set_step(double dt) {
  registers_[step_register_] = vector_maths::broadcast(dt);
  for (const Instruction &instruction : uniform_) {
    const auto value = [&](unsigned i) { return registers_[instruction.arguments[i].index][0]; };
    registers_[instruction.result] =
        vector_maths::broadcast(evaluate(instruction.op, value(0), value(1), value(2)));
  }
}

template <typename P>
BIDOMAIN_DG_INLINE void Program::execute(const Instruction &instruction, unsigned n, const P *V,
                                         const P *states) {
  Real *const registers = registers_.data();
  Real *const result = registers + instruction.result;
  const Operand a = instruction.arguments[0], b = instruction.arguments[1], c = instruction.arguments[2];
  const auto at = [registers](Operand operand, std::size_t p) {
    return registers[operand.index + p * operand.stride];
  };
  const auto fill = [&](auto value) {
    for (std::size_t p = 0; p < n; ++p)
      result[p] = value(p);
  };
#define UNARY(name)                                                                                          \
  case Op::name:                                                                                             \
    return fill([&](std::size_t p) { return vector_maths::name(at(a, p)); });
#define BINARY(name)                                                                                         \
  case Op::name:                                                                                             \
    return fill([&](std::size_t p) { return vector_maths::name(at(a, p), at(b, p)); });
  switch (instruction.op) {
    BIDOMAIN_DG_UNARY_OPERATIONS(UNARY)
    BIDOMAIN_DG_BINARY_OPERATIONS(BINARY)
  case Op::select:
    return fill([&](std::size_t p) { return vector_maths::select(at(a, p), at(b, p), at(c, p)); });
  case Op::voltage:
    return fill([&](std::size_t p) { return read(V, 1, p); });
  default:
    return fill([&](std::size_t p) { return read(states + instruction.slot, n_slots_, p); });
  }
}

template <typename P>
void Program::run_on(std::size_t n_packs, const P *V, const P *states,
                     std::initializer_list<TargetOf<P>> targets) {
  constexpr unsigned halves = std::is_same_v<P, Single> ? 2 : 1;
  for (std::size_t first = 0; first < n_packs; first += block / halves) {
    const unsigned n = std::min<std::size_t>(block, (n_packs - first) * halves);
    for (const Instruction &instruction : pointwise_)
      execute(instruction, n, V ? V + first : nullptr, states ? states + first * n_slots_ : nullptr);
    const Operand *results = results_.data();
    for (const TargetOf<P> &target : targets) {
      for (std::size_t i = 0; target.data && i < target.count; ++i)
        for (std::size_t p = 0; p < n; ++p)
          write(target.data + first * target.stride + i, target.stride, p,
                registers_[results[i].index + p * results[i].stride]);
      assert(results + target.count <= results_.data() + results_.size() &&
             "the targets take no more formulas than there are");
      results += target.count;
    }
  }
}

void Program::run(std::size_t n_packs, const Real *V, const Real *states,
                  std::initializer_list<Target> targets) {
  run_on(n_packs, V, states, targets);
}

void Program::run(std::size_t n_packs, const Single *V, const Single *states,
                  std::initializer_list<TargetOf<Single>> targets) {
  run_on(n_packs, V, states, targets);
}

} // namespace bidomain_dg
