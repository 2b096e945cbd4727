#include <bidomain_dg/fem/distributed_grid.h>
#include <bidomain_dg/simulation/version.h>

#include <boost/version.hpp>

namespace bidomain_dg {

Summary describe_build() {
  Summary summary;
  summary.version = BIDOMAIN_DG_VERSION;
  summary.commit = BIDOMAIN_DG_COMMIT;
  summary.vector_width = lanes<double>;
  for (const auto &library : finite_element_libraries())
    summary.libraries.emplace_back(library);
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  const std::string mpi = text.data();
  summary.libraries.emplace_back("MPI", mpi.substr(0, mpi.find_first_of(",\n")));
  summary.libraries.emplace_back("Boost", std::to_string(BOOST_VERSION / 100000) + "." +
                                              std::to_string(BOOST_VERSION / 100 % 1000));
  return summary;
}

std::string version_text() {
  const Summary build = describe_build();
  std::string text = "bidomain_dg " + build.version + "\ncommit: " + build.commit +
                     "\nvector width: " + std::to_string(build.vector_width) + " doubles\n";
  for (const auto &[name, version] : build.libraries)
    text.append(name).append(": ").append(version).append("\n");
  return text;
}

} // namespace bidomain_dg
