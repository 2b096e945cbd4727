// Prints the core's peak, and the cost of the matrix-free and the assembled product, as lines of JSON.
#include "fem/distorted_mesh.h"

#include <cstdio>

using namespace bidomain_dg;

namespace {

/// The shortest of as many calls as fit in a second, and at least of three.
template <typename Work>
double best_seconds(const Work &work) {
  double best = HUGE_VAL;
  const double deadline = MPI_Wtime() + 1;
  for (unsigned call = 0; call < 3 || MPI_Wtime() < deadline; ++call) {
    const double start = MPI_Wtime();
    work();
    best = std::min(best, MPI_Wtime() - start);
  }
  return best;
}

/// Independent chains of multiply-adds in double precision, enough to fill the pipelines from registers.
double peak_flops() {
  constexpr unsigned n_chains = 12, n_links = 1000000;
  volatile double unknown = 0.5;
  const double seconds = best_seconds([&] {
    const Pack<double> factor = Pack<double>{} + unknown;
    std::array<Pack<double>, n_chains> chains{};
    for (unsigned k = 0; k < n_chains; ++k)
      chains[k] += k * unknown;
    for (unsigned link = 0; link < n_links; ++link) {
#pragma GCC unroll 12
      for (unsigned k = 0; k < n_chains; ++k)
        chains[k] = chains[k] * factor + factor;
    }
    Pack<double> sum{};
    for (const Pack<double> &chain : chains)
      sum += chain;
    unknown = sum[0] / (2 * n_chains);
  });
  return 2.0 * lanes<double> * n_chains * n_links / seconds;
}

/// Counted in hypercube_kernel.cc and in the joining of traces.
double hexahedron_flops_per_unknown(unsigned degree, bool diagonal_metric) {
  const double n = degree + 1, contraction = 2 * n - 1, metric = 15;
  const double faces = (3 * (4 * contraction + 2) + 6 * 5) / n;
  return faces + 1 + (diagonal_metric ? 3 * (contraction + 10) : 3 * (3 * contraction + 9) + 2 * metric);
}

struct Problem {
  const char *name;
  CellShape shape;
  unsigned degree;
  double jitter, fibre_angle, fibre_turn;
  /// Subdivisions. With these the data of either product is far larger than a core's caches.
  unsigned for_assembled, for_matrix_free;
};

double nanoseconds_per_unknown(const Problem &problem, bool assembled) {
  const Communicator comm;
  Mesh whole = distorted_box(problem.shape, assembled ? problem.for_assembled : problem.for_matrix_free,
                             problem.jitter);
  std::vector<int> owners = partition(whole, comm.size());
  const auto grid = assembled ? DistributedGrid::make(comm, &whole, owners) : nullptr;
  const LocalMesh mesh = distribute(&whole, owners, comm);
  const ConductivityField field = rotating_fibres(mesh, problem.fibre_angle, problem.fibre_turn);
  const DiscontinuousSpace space(mesh, problem.degree);
  const Form form(mesh, space.element, std::make_shared<Metric>(mesh, space.element, field), {});
  const std::unique_ptr<Stiffness> stiffness =
      assembled ? grid->assemble(form, field) : std::make_unique<MatrixFreeStiffness>(form);
  const Vector u = random_vector(space.size(), 1);
  Vector product(u.size());
  return 1e9 * best_seconds([&] { stiffness->apply(u.data(), product.data()); }) / u.size();
}

} // namespace

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  const double peak = peak_flops();
  for (const Problem &problem : {Problem{"aligned hexahedra", {3, false}, 4, 0, 0, 0, 6, 24},
                                 Problem{"distorted hexahedra", {3, false}, 4, 0.2, 0.4, 1.5, 6, 24},
                                 Problem{"tetrahedra", {3, true}, 3, 0.2, 0.4, 0, 10, 24}}) {
    const double matrix_free = nanoseconds_per_unknown(problem, false);
    std::printf(R"({"mesh": "%s", "degree": %u, "matrix_free_ns": %.3f, "assembled_ns": %.3f, )",
                problem.name, problem.degree, matrix_free, nanoseconds_per_unknown(problem, true));
    if (!problem.shape.simplex)
      std::printf("\"gflops\": %.2f, ",
                  hexahedron_flops_per_unknown(problem.degree, problem.jitter == 0) / matrix_free);
    std::printf("\"peak_gflops\": %.2f}\n", peak / 1e9);
  }
  MPI_Finalize();
}
