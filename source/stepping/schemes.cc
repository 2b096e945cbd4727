// The list of time schemes.
#include <bidomain_dg/case/scheme_names.h>
#include <bidomain_dg/stepping/stepper.h>

#include <cassert>

namespace bidomain_dg {
namespace {
std::map<Scheme, SchemeFactory *> &factories() {
  static std::map<Scheme, SchemeFactory *> all;
  return all;
}
} // namespace

/// Declares the function that makes a scheme, and adds it.
#define TIME_SCHEME(name, make)                                                                              \
  {                                                                                                          \
    SchemeFactory make;                                                                                      \
    add_time_scheme(name, make);                                                                             \
  }

// Before main, so that any case that is read knows the names.
[[maybe_unused]] static const bool listed = [] {
  TIME_SCHEME("auto", make_automatic_scheme)
  TIME_SCHEME("semi-implicit", make_linearised_scheme)
  TIME_SCHEME("Godunov", make_linearised_scheme)
  TIME_SCHEME("quasi-implicit", make_linearised_scheme)
  TIME_SCHEME("split", make_split_scheme)
  TIME_SCHEME("linearized Crank-Nicolson", make_linearised_scheme)
  return true;
}();

void add_time_scheme(const std::string &name, SchemeFactory *make) {
  [[maybe_unused]] const bool is_new = factories().emplace(add_scheme_name(name), make).second;
  assert(is_new && "each scheme has its own name");
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the scheme takes its vectors
std::unique_ptr<Stepper> make_stepper(InitialValueProblem start) {
  return factories().at(start.settings.time.scheme)(start);
}

} // namespace bidomain_dg
