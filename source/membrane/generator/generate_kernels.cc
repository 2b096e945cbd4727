// Run by the build: writes the kernels of the built-in models, so that users need no compiler for them.
// Usage: generate_kernels OUTPUT HEADER..., where the headers make up the preamble of any kernel.
#include "../models/models.h"
#include <bidomain_dg/compiler/kernel_plan.h>

#include <fstream>
#include <iostream>
#include <set>

using namespace bidomain_dg;

namespace {

void copy_without_project_includes(const char *header, std::ostream &out) {
  std::ifstream in(header);
  for (std::string line; std::getline(in, line);)
    if (line.rfind("#pragma once", 0) != 0 && line.rfind("#include <bidomain_dg/", 0) != 0)
      out << line << '\n';
}

} // namespace

int main(int argc, char **argv) {
  if (argc < 3) {
    std::cerr << "Usage: generate_kernels OUTPUT HEADER...\n";
    return 2;
  }
  std::ofstream out(argv[1]);
  out << "#include \"compiled_step.h\"\n\nnamespace bidomain_dg::vector_maths {\n";
  std::set<std::uint64_t> hashes;
  for (const Equations &equations : builtin_equations()) {
    const KernelPlan plan(equations);
    for (const std::string &source : {plan.source, plan.single_source})
      if (const std::uint64_t hash = hash_of_text(source); !source.empty() && hashes.insert(hash).second)
        out << "\n// " << equations.name << ", with " << plan.terms.size() << " tabulated terms\n"
            << "static BIDOMAIN_DG_KERNEL kernel_" << hash << source;
  }
  out << "}\n\nbidomain_dg::AnyKernel bidomain_dg::builtin_kernel(std::uint64_t source_hash) {\n";
  for (const std::uint64_t hash : hashes)
    out << "  if (source_hash == " << hash
        << "U)\n    return reinterpret_cast<AnyKernel>(vector_maths::kernel_" << hash << ");\n";
  out << "  return nullptr;\n}\n\nconst char *bidomain_dg::kernel_preamble() {\n  return R\"preamble(";
  for (int i = 2; i < argc; ++i)
    copy_without_project_includes(argv[i], out);
  out << ")preamble\";\n}\n";
  return out.flush() ? 0 : 1;
}
