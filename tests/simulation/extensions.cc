// A new observer, time scheme and mesh reader each take one file, beside this one, and one line.
#include "../../source/mesh/formats/formats.h"
#include "mesh/scratch.h"

#include <bidomain_dg/base/text.h>
#include <bidomain_dg/observers/observer.h>
#include <bidomain_dg/simulation/commands.h>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

namespace bidomain_dg {
ObserverFactory make_lowest_mean;
SchemeFactory make_forward_euler;
MeshReader read_off;

TEST(Extensions, RunTogetherFromACaseFile) {
  observer_factories().push_back(make_lowest_mean);
  add_time_scheme("forward Euler", make_forward_euler);
  mesh_formats().push_back({".off", read_off, false});

  const Scratch scratch;
  scratch.write("square.off", "OFF\n4 2 0\n0 0 0\n1 0 0\n0 1 0\n1 1 0\n3 0 1 2\n3 1 3 2\n");
  const Request request{scratch.write("case.prm", "set Model = monodomain\n"),
                        {"Mesh/File=square.off", "Mesh/Refinements=1", "Discretization/Degree=4",
                         "Tissue/Conductivity=1", "Tissue/Surface to volume ratio=1",
                         "Tissue/Membrane capacitance=1", "Cell model/Name=FitzHugh-Nagumo",
                         "Cell model/Parameters/k=0", "Cell model/Parameters/epsilon=0",
                         "Initial conditions/V=cos(pi * x)", "Time/Scheme=Forward Euler", "Time/Step=2e-5",
                         "Time/End=0.01", "Probes/corner=0, 0", "Output/Directory=" + scratch.path("out")}};
  StopRequest stop;
  ASSERT_EQ(run_case(Communicator(), request, stop), ExitStatus::finished);

  const auto summary = nlohmann::json::parse(read_bytes(scratch.path("out/summary.json"), 1U << 20U));
  EXPECT_EQ(summary["cells"], 8);
  EXPECT_NEAR(summary["probes"]["corner"]["V"], std::exp(-0.01 * M_PI * M_PI), 1e-3);
  // The mean of the cosine over a triangle with an edge on x = 1.
  EXPECT_NEAR(summary["statistics"]["lowest_mean"], -8 / (M_PI * M_PI), 1e-3);
}

} // namespace bidomain_dg
