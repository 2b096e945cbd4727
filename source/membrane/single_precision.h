// Whether a cell model can be stepped in single precision, which halves its memory and its time.
#pragma once

#include <bidomain_dg/compiler/program.h>
#include <bidomain_dg/membrane/membrane.h>

namespace bidomain_dg {

/// Takes the generic beat with this step in both precisions. Returns their difference over what is tolerated.
double error_of_single_precision(const Membrane &membrane, const Binding &binding, double dt);

/// The products of closed gates underflow in single precision, and subnormal numbers are slow on many
/// processors. While this lives they count as zero.
template <typename Number>
struct WithoutSubnormals {};

#ifdef __AVX__
template <>
class WithoutSubnormals<float> {
public:
  WithoutSubnormals() { _mm_setcsr(before_ | 0x8040); }
  WithoutSubnormals(const WithoutSubnormals &) = delete;
  ~WithoutSubnormals() { _mm_setcsr(before_); }

private:
  unsigned before_ = _mm_getcsr();
};
#endif

} // namespace bidomain_dg
