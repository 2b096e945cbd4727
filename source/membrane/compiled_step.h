// Where a cell model's kernel comes from: the program itself, or the cache of those compiled at run time.
#pragma once

#include "bidomain_dg/membrane/cell_model.h"
#include <bidomain_dg/compiler/kernel_plan.h>
#include <bidomain_dg/compiler/vector_maths.h>

namespace bidomain_dg {

struct CompiledStep {
  KernelPlan plan;
  vector_maths::Kernel *kernel;
};

/// `compile_model`, by a plan that need not be the one for the default parameters.
std::shared_ptr<const CellModel> compile_model(Equations equations, KernelPlan plan);

/// The kernel that was compiled with the program from a source with this `hash_of_text`, or null. Generated.
vector_maths::Kernel *builtin_kernel(std::uint64_t source_hash);

/// The text of the vector maths, which every kernel needs. Generated.
const char *kernel_preamble();

/// Loads the kernel from the cache, compiling it into the cache first if need be.
vector_maths::Kernel *cached_kernel(const KernelPlan &plan, const std::string &model_name);

} // namespace bidomain_dg
