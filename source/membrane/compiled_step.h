// Where a cell model's kernel comes from: the program itself, or the cache of those compiled at run time.
#pragma once

#include "bidomain_dg/membrane/cell_model.h"
#include <bidomain_dg/compiler/kernel_plan.h>
#include <bidomain_dg/compiler/vector_maths.h>

namespace bidomain_dg {

struct CompiledStep {
  KernelPlan plan;
  vector_maths::Kernel<double> *kernel;
};

/// A kernel of either precision.
using AnyKernel = void (*)();

/// The one with this source, which is built in or else comes from the cache.
template <typename Number>
vector_maths::Kernel<Number> *kernel_of(const std::string &source, const std::string &model_name);

/// `compile_model`, by a plan that need not be the one for the default parameters.
std::shared_ptr<const CellModel> compile_model(Equations equations, KernelPlan plan);

/// The kernel that was compiled with the program from a source with this `hash_of_text`, or null. Generated.
AnyKernel builtin_kernel(std::uint64_t source_hash);

/// The text of the vector maths, which every kernel needs. Generated.
const char *kernel_preamble();

/// Loads the kernel from the cache, compiling it into the cache first if need be.
AnyKernel cached_kernel(const std::string &kernel_source, const std::string &model_name);

} // namespace bidomain_dg
