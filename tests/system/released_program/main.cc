// A user's program, written against the installed headers of the first release. Never change it to suit a
// later one.
//
//     main <case> <output directory> [overrides]
#include <bidomain_dg/base/atomic_file.h>
#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/base/error.h>
#include <bidomain_dg/base/point.h>
#include <bidomain_dg/base/stopwatch.h>
#include <bidomain_dg/base/text.h>
#include <bidomain_dg/case/case.h>
#include <bidomain_dg/case/diagnostics.h>
#include <bidomain_dg/case/expression.h>
#include <bidomain_dg/case/read_case.h>
#include <bidomain_dg/case/shape.h>
#include <bidomain_dg/case/timing.h>
#include <bidomain_dg/mesh/cell_shape.h>
#include <bidomain_dg/mesh/distribute.h>
#include <bidomain_dg/mesh/local_mesh.h>
#include <bidomain_dg/mesh/mesh.h>
#include <bidomain_dg/mesh/mesh_summary.h>
#include <bidomain_dg/mesh/read_mesh.h>
#include <bidomain_dg/output/stop_request.h>
#include <bidomain_dg/output/summary.h>
#include <bidomain_dg/simulation/command_line.h>
#include <bidomain_dg/simulation/commands.h>
#include <bidomain_dg/simulation/version.h>

#include <iostream>

using namespace bidomain_dg;

namespace {
void add(Summary &summary, const std::string &name, double value) {
  summary.statistics.emplace_back(name, value);
}

void use_case(const std::filesystem::path &directory, Summary &summary) {
  write_atomically(directory / "template.prm", case_template());
  const Case settings = read_case(
      directory / "template.prm", {"Time/End=7 ms", "Time/Scheme=Godunov", "Initial conditions/V=x * 2"},
      Purpose::tissue, [](const Case &, Diagnostics &errors) { errors.throw_if_any(); });
  check_space_dimension(settings, settings.mesh.upper.entries);
  add(summary, "end", settings.time.end);
  add(summary, "godunov", settings.time.scheme == Scheme::godunov);
  add(summary, "V", (*settings.initial_conditions.v)(Point(0.25, 0, 0), 0));
  add(summary, "on", Timing{1, 2, 10, 3}.mean(0, 20));
  Shape ball;
  ball.kind = Shape::Kind::ball;
  ball.radius = 2;
  add(summary, "inside", ball.contains({1, 1, 1}));
  try {
    read_case(directory / "template.prm", {"Time/End=soon"});
  } catch (const Error &error) {
    add(summary, "refusal", static_cast<int>(error.status));
  }
}

void use_meshes(const Communicator &comm, const std::filesystem::path &directory, Summary &summary) {
  const Mesh box = refine(make_box({0, 0, 0}, {2, 1, 0}, {2, 1}, true));
  add(summary, "area", summarise(box).measure);
  const LocalMesh part = distribute(&box, partition(box, comm.size()), comm);
  add(summary, "sides", comm.sum(part.n_sides()));

  write_atomically(directory / "one.pts", "3\n0 0 0\n1 0 0\n0 1 0\n");
  write_atomically(directory / "one.elem", "1\nTr 0 1 2 5\n");
  std::vector<std::string> warnings;
  const Mesh one = read_mesh((directory / "one.pts").string(), {1e-3, "", "", ""}, warnings);
  add(summary, "tag", summarise(one).cell_tag("5").value_or(0));
  add(summary, "edge",
      norm(one.vertex(0, 1) - one.vertex(0, 0)) * dot(unit({0, 0, 2}), cross({1, 0, 0}, {0, 1, 0})));
}
} // namespace

int main(int argc, char **argv) try {
  MPI_Init(&argc, &argv);
  const Communicator comm(MPI_COMM_WORLD);
  const std::filesystem::path directory = argv[2];
  Summary summary = describe_build();
  use_case(directory, summary);
  use_meshes(comm, directory, summary);
  add(summary, "number", parse_number(trim(split(" 1, 2.5 ", ',')[1])).value_or(not_known));

  Request request{argv[1], {argv + 3, argv + argc}, true, false};
  request.overrides.push_back("Output/Directory=" + directory.string());
  Stopwatch watch;
  {
    const Stopwatch::Lap lap(watch);
    StopRequest stop;
    add(summary, "status", static_cast<int>(run_case(comm, request, stop)));
  }
  summary.timers = {{"setup", watch.seconds}};
  write_atomically(directory / "own.json", to_json(summary));
  std::cout << version_text() << '\n';
  MPI_Finalize();
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
