// Epetra views of our vectors, for calling Trilinos without a copy.
#pragma once

#include <bidomain_dg/base/communicator.h>

#include <deal.II/base/index_set.h>
#include <deal.II/base/multithread_info.h>

#include <Epetra_Operator.h>
#include <Epetra_Vector.h>

namespace bidomain_dg {

/// Lets Trilinos work on our own storage.
inline Epetra_Vector view(const Epetra_Map &map, const double *values) {
  static double nothing = 0; // Epetra refuses a null pointer, even for a rank without rows
  return {View, map, values ? const_cast<double *>(values) : &nothing};
}

} // namespace bidomain_dg
