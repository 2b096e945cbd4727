#include "scratch.h"

#include <bidomain_dg/io/csv_table.h>
#include <bidomain_dg/io/field_series.h>
#include <bidomain_dg/io/progress.h>
#include <bidomain_dg/io/run_directory.h>
#include <bidomain_dg/output/stop_request.h>

#include <zlib.h>

#include <algorithm>
#include <random>
#include <thread>

namespace bidomain_dg {
namespace {
using ParallelFiles = Scratch;
using Purpose = RunDirectory::Purpose;
using Files = std::map<std::string, std::string>;

TEST_F(ParallelFiles, NewRunMovesOnlyItsOwnFilesAside) {
  Files expected;
  for (const std::string name : {"probes.csv", "summary.json", "fields/solution-00000.pvtu",
                                 "maps/piece-00001.vtu", "fields/solution-00000/piece-00000.vtu",
                                 "checkpoint/state-00004/manifest", "finer/ecg.csv", "parameters.prm"})
    write(name, expected["previous-2/" + name] = name);
  for (const std::string name :
       {"case.prm", "maps/atrium.vtu", "finer/mesh.msh", "previous-1/cell.csv", "parameters.prm"})
    write(name, expected[name] = name);
  {
    const RunDirectory run(world, directory, Purpose::new_run, directory / "." / "parameters.prm");
    EXPECT_EQ(run.previous(), directory / "previous-2");
    EXPECT_EQ(run.notes().size(), world.is_root() ? 1U : 0U);
  }
  EXPECT_EQ(files(), expected);
  EXPECT_FALSE(fs::exists(directory / "fields"));
}

TEST_F(ParallelFiles, RestartKeepsFilesOnlyWithACheckpoint) {
  write("probes.csv", "");
  EXPECT_FALSE(RunDirectory(world, directory, Purpose::restart).previous().empty());
  write("probes.csv", "");
  write("checkpoint/state-00001/manifest", "");
  const auto before = files();
  EXPECT_TRUE(RunDirectory(world, directory, Purpose::restart).previous().empty());
  EXPECT_EQ(files(), before);
}

TEST_F(ParallelFiles, CheckAndSecondJobNeverDisturbARun) {
  Summary check;
  check.status = Summary::Status::checked;
  write(".bidomain_dg.lock", "process 1 on a host that went down");
  EXPECT_TRUE(write_check_summary(world, directory, check));
  EXPECT_TRUE(write_check_summary(world, directory, check));
  EXPECT_EQ(files().size(), 1U);
  {
    const RunDirectory run(world, directory, Purpose::new_run);
    EXPECT_TRUE(run.previous().empty());
    EXPECT_FALSE(write_check_summary(world, directory, check));
    const auto second_job = [&] { const RunDirectory second(world, directory, Purpose::restart); };
    EXPECT_TRUE(contains(failure(ExitStatus::cannot_write, second_job), "in use by another run (process"));
    write_summary(world, directory, {});
  }
  const auto before = files();
  EXPECT_FALSE(write_check_summary(world, directory, check));
  EXPECT_EQ(files(), before);
}

TEST_F(ParallelFiles, DirectoryUnderAFileCannotBeWritten) {
  write("file", "");
  failure(ExitStatus::cannot_write,
          [&] { const RunDirectory run(world, directory / "file/out", Purpose::new_run); });
}

TEST_F(ParallelFiles, CsvKeepsNamesAsTextAndRowsWhole) {
  CsvTable table(world, directory / "t.csv", {"time", "<b>,\"x\"", "+1+1", " =x,y"}, {0, 1, -2, 0.5});
  table.append({1e-3, 1 / 3.0, -not_known, 4});
  const std::string expected =
      "time,\"<b>,\"\"x\"\"\",'+1+1,\"' =x,y\"\n0,1,-2,0.5\n0.001,0.3333333333333333,nan,4\n";
  EXPECT_EQ(read("t.csv"), expected);
  MPI_Barrier(world.handle()); // the others have read it before the root writes again
  expect_full_disk(0, expected.size() + 3, [&] { table.append({1, 2, 3, 4}); });
  EXPECT_EQ(read("t.csv"), expected);
  EXPECT_EQ(table.column(1), (world.is_root() ? std::vector{1, 1 / 3.0} : std::vector<double>()));
}

TEST_F(ParallelFiles, SummaryHasNullsAndValidText) {
  Summary summary;
  summary.probes = {{"\"a\xff", {{0.25, 0.75}, {}, {not_known}, {}, {{"V", HUGE_VAL}, {"apd90", 3}}}}};
  measure_resources(world, summary);
  EXPECT_GE(summary.peak_memory_bytes_sum, summary.peak_memory_bytes_max);
  EXPECT_GT(summary.peak_memory_bytes_max, 1e6);
  const std::string json = to_json(summary);
  for (const char *part :
       {R"("format": 1)", R"("\"a\ufffd": {)", R"("activation_time": 0.25)", R"("activations": 2)",
        R"("apd90": null)", R"("V": null)", R"("phi_e": null)", R"("diffusion": 0.0)"})
    EXPECT_TRUE(contains(json, part)) << part << json;
}

/// The first array of a piece, decoded as VTK's file format describes.
std::vector<float> first_array(const std::string &file) {
  const char *next = &file[file.find("\n_") + 2];
  std::vector<std::uint64_t> header(3);
  std::memcpy(header.data(), next, 24);
  header.resize(3 + header[0]);
  std::memcpy(header.data(), next, 8 * header.size());
  next += 8 * header.size();
  std::vector<float> values;
  for (std::size_t block = 3; block < header.size(); next += header[block++]) {
    uLongf size = block + 1 == header.size() && header[2] > 0 ? header[2] : header[1];
    values.resize(values.size() + size / 4);
    EXPECT_EQ(uncompress(reinterpret_cast<Bytef *>(&values[values.size() - size / 4]), &size,
                         reinterpret_cast<const Bytef *>(next), header[block]),
              Z_OK);
  }
  return values;
}

TEST_F(ParallelFiles, SeriesSkipsEmptyRanksAndResumes) {
  VtkPiece piece;
  std::vector<VtkPointArray> arrays{{"<b>\"", {}}};
  const bool has_cells = world.rank() == world.size() - 1;
  if (has_cells) {
    piece = {AlignedVector<Point>(100000), VtkCellType::triangle, {0, 1, 2}, {}};
    arrays[0].values.resize(piece.points.size());
    std::generate_n(arrays[0].values.begin(), 60000, std::mt19937(1));
  }
  const VtkWriter writer(world, piece);
  FieldSeries series(world, directory);
  series.append(0, writer, arrays);
  const auto after_one = files();
  EXPECT_EQ(after_one.size(), 3U);
  EXPECT_TRUE(contains(read("fields/solution-00000.pvtu"), "Name=\"&#60;b&#62;&#34;\""));
  if (has_cells) {
    EXPECT_EQ(first_array(read("fields/solution-00000/piece-00000.vtu")), arrays[0].values);
  }
  expect_full_disk(world.size() - 1, 2000, [&] { series.append(0.5, writer, arrays); });
  EXPECT_EQ(files(), after_one);

  series.append(0.5, writer, arrays);
  EXPECT_TRUE(contains(read("solution.pvd"), R"(timestep="0.5" part="0" file="fields/solution-00001.pvtu")"));
  const auto after_two = files();
  FieldSeries resumed(world, directory, {0});
  EXPECT_EQ(files(), after_one);
  resumed.append(0.5, writer, arrays);
  EXPECT_EQ(files(), after_two);
}

TEST(Progress, PredictsASteadyPaceInFewPlainLines) {
  std::ostringstream log;
  Progress progress(&log, false, 0.5, 1);
  for (int second = 1; second <= 5000; ++second)
    progress.update(0.5 + second / 1e4, second);
  const std::string text = log.str();
  EXPECT_EQ(text.substr(0, text.find('\n')),
            " 50%  t = 500.20 of 1000 ms, 2 s elapsed, about 1 h 23 min remaining");
  EXPECT_EQ(text.substr(text.rfind("100%")), "100%  t = 1000.00 of 1000 ms, 1 h 23 min elapsed\n");
  EXPECT_LT(std::count(text.begin(), text.end(), '\n'), 60);
  EXPECT_EQ(text.find_first_of("\r\033"), std::string::npos);
}

TEST(Progress, RedrawsOneLineOnATerminal) {
  std::ostringstream screen;
  Progress(&screen, true, 0, 1).update(0.25, 25);
  EXPECT_EQ(screen.str(),
            "\r 25%  t = 250.00 of 1000 ms, 25 s elapsed, about 1 min 15 s remaining\033[K\r\033[K");
}

TEST(StopRequest, NotesSignalsAndTheWallTime) {
  for (const auto &[number, name] :
       {std::pair{SIGTERM, "SIGTERM"}, {SIGUSR1, "SIGUSR1"}, {SIGINT, "SIGINT"}}) {
    const StopRequest request;
    EXPECT_EQ(request.reason(), StopReason::none);
    std::raise(number);
    EXPECT_EQ(to_string(request.reason()), name);
    std::signal(SIGTERM, SIG_DFL);
    std::signal(SIGINT, SIG_DFL);
  }
  StopRequest request;
  request.set_wall_time_limit(1e6);
  EXPECT_EQ(request.reason(), StopReason::none);
  request.set_wall_time_limit(1e-3);
  std::this_thread::sleep_for(std::chrono::milliseconds(2));
  EXPECT_EQ(request.reason(), StopReason::wall_time_limit);
}

} // namespace
} // namespace bidomain_dg
