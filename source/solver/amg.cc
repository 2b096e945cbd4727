#include "amg.h"

#include <bidomain_dg/fem/trilinos_vectors.h>

#include <Epetra_FECrsMatrix.h>
#include <Epetra_MpiComm.h>
#include <Teuchos_ParameterList.hpp>
#include <ml_MultiLevelPreconditioner.h>

#include <cassert>

namespace bidomain_dg {
namespace {
using Index = dealii::TrilinosWrappers::types::int_type;

struct Amg {
  explicit Amg(const VertexStiffness &stiffness)
      : map(Index{-1}, static_cast<int>(stiffness.space.size()), Index{0},
            Epetra_MpiComm(stiffness.space.mesh.comm.handle())),
        matrix(Copy, map, 0) {
    const VertexSpace &space = stiffness.space;
    assert(stiffness.row_starts.size() == space.global_index.size() + 1 &&
           "one row for each vertex of the local mesh");
    std::vector<Index> columns;
    for (std::size_t vertex = 0; vertex < space.global_index.size(); ++vertex) {
      const Index row = space.global_index[vertex];
      columns.clear();
      for (std::size_t k = stiffness.row_starts[vertex]; k < stiffness.row_starts[vertex + 1]; ++k)
        columns.push_back(space.global_index[stiffness.columns[k]]);
      matrix.InsertGlobalValues(1, &row, columns.size(), columns.data(),
                                &stiffness.entries[stiffness.row_starts[vertex]]);
    }
    const Vector used = space.constant();
    for (std::size_t i = 0; i < used.size(); ++i)
      if (const Index row = space.first_index + i; used[i] == 0) {
        const double one = 1;
        matrix.InsertGlobalValues(1, &row, 1, &row, &one);
      }
    matrix.GlobalAssemble();

    Teuchos::ParameterList settings;
    ML_Epetra::SetDefaults("SA", settings);
    settings.set("ML output", 0);
    settings.set("initialize random seed", true);
    settings.set("aggregation: type", "Uncoupled");
    settings.set("aggregation: threshold", 0.02);
    settings.set("smoother: type", "Chebyshev");
    settings.set("smoother: sweeps", 4);
    settings.set("smoother: Chebyshev alpha", 20.0);
    settings.set("coarse: type", "Amesos-KLU");
    settings.set("coarse: max size", 1000);
    settings.set("cycle applications", 2);
    cycle = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(matrix, settings);
  }

  Epetra_Map map;
  Epetra_FECrsMatrix matrix;
  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
};
} // namespace

LinearMap make_amg(const VertexStiffness &stiffness) {
  return [amg = std::make_shared<Amg>(stiffness)](const double *in, double *out) {
    Epetra_Vector result = view(amg->map, out);
    amg->cycle->ApplyInverse(view(amg->map, in), result);
  };
}

} // namespace bidomain_dg
