#include "console.h"
#include "timed_barrier.h"

#include <bidomain_dg/base/text.h>
#include <bidomain_dg/case/read_case.h>
#include <bidomain_dg/simulation/command_line.h>
#include <bidomain_dg/simulation/commands.h>
#include <bidomain_dg/simulation/version.h>

#include <boost/program_options.hpp>

#include <dlfcn.h>
#include <malloc.h>

#ifdef __SSE__
#include <pmmintrin.h>
#endif

namespace bidomain_dg {
namespace {
namespace options = boost::program_options;

constexpr const char *usage = R"(Usage:
  mpirun -n 8 bidomain_dg -f case.prm [-o DIRECTORY] [--set "Time/Step=0.01 ms"]... [--restart]
  bidomain_dg -f case.prm --check | --estimate-error
  bidomain_dg cell -f case.prm [--list | --restitution]
  bidomain_dg --template | --help | --version

Exit status: 0 finished, 2 bad input, 3 numerical failure, 4 cannot write, 75 stopped with a checkpoint.
)";

options::options_description described_options() {
  options::options_description all("Options", 100);
  auto add = all.add_options();
  add("file,f", options::value<std::string>()->value_name("CASE"), "the case file");
  add("output,o", options::value<std::string>()->value_name("DIRECTORY"), "where the results go");
  add("set", options::value<std::vector<std::string>>()->value_name("KEY=VALUE"),
      "override a key of the case");
  add("restart", "continue from the checkpoint, if there is one");
  add("check", "read the case and mesh, and report size, memory and warnings");
  add("estimate-error", "also run a finer copy, and say how far the results moved");
  add("list", "with cell: list the model's parameters and states");
  add("restitution", "with cell: compute an S1-S2 restitution curve");
  add("template", "print a case file with every key and default");
  add("help,h", "print this text");
  add("version", "print the versions of the program and its libraries");
  return all;
}

Error usage_error(const std::string &cause) {
  return input_error("command line: " + cause + " See bidomain_dg --help.");
}

options::variables_map parse(int argc, char **argv) {
  options::options_description all = described_options();
  all.add_options()("command", options::value<std::vector<std::string>>());
  options::variables_map given;
  try {
    const int style =
        options::command_line_style::default_style & ~options::command_line_style::allow_guessing;
    options::store(options::command_line_parser(argc, argv)
                       .options(all)
                       .positional(options::positional_options_description().add("command", -1))
                       .style(style)
                       .run(),
                   given);
  } catch (const options::unknown_option &error) {
    std::vector<std::string> names;
    for (const auto &option : all.options())
      names.push_back("--" + option->long_name());
    throw usage_error("There is no option " + in_quotes(error.get_option_name()) + "." +
                      did_you_mean(error.get_option_name(), names));
  } catch (const options::error &error) {
    throw usage_error(std::string(error.what()) + ".");
  }
  return given;
}

/// Refuses options that would do nothing.
bool is_cell_command(const options::variables_map &given) {
  const bool cell = given.count("command") > 0;
  for (const std::string &word :
       cell ? given["command"].as<std::vector<std::string>>() : std::vector<std::string>())
    if (word != "cell")
      throw usage_error(in_quotes(word) +
                        " is not a command. A case file follows -f, and a --set with spaces needs quotes.");
  for (const std::string name : {"restart", "check", "estimate-error", "list", "restitution"})
    if (given.count(name) && cell != (name == "list" || name == "restitution"))
      throw usage_error("--" + name + (cell ? " does not go with" : " needs") + " the cell command.");
  if (given.count("list") + given.count("restitution") > 1 ||
      given.count("check") + given.count("estimate-error") > 1)
    throw usage_error("Give only one of --check, --estimate-error, --list and --restitution.");
  if (given.count("check") && given.count("restart"))
    throw usage_error("--check takes no time step, so it does not go with --restart.");
  if (!given.count("file"))
    throw usage_error("Name a case file with -f.");
  return cell;
}

ExitStatus obey(const Communicator &comm, int argc, char **argv) {
  const options::variables_map given = parse(argc, argv);
  if (given.count("help") || given.count("version") || given.count("template")) {
    std::ostringstream help;
    help << usage << '\n' << described_options();
    comm.on_root([&] {
      if (!(std::cout << (given.count("help")      ? help.str()
                          : given.count("version") ? version_text()
                                                   : case_template())
                      << std::flush))
        throw write_error("standard output: cannot write. Check that the disk is not full.");
    });
    return ExitStatus::finished;
  }

  const bool cell = is_cell_command(given);
  Request request{
      given["file"].as<std::string>(), {}, given.count("restart") > 0, given.count("estimate-error") > 0};
  if (given.count("set"))
    request.overrides = given["set"].as<std::vector<std::string>>();
  if (given.count("output"))
    request.overrides.push_back("Output/Directory=" + given["output"].as<std::string>());
  if (!cell && !given.count("check")) {
    StopRequest stop;
    return run_case(comm, request, stop);
  }
  if (cell)
    run_cell(comm, request,
             given.count("list")          ? CellTask::list
             : given.count("restitution") ? CellTask::restitution
                                          : CellTask::pace);
  else
    check_case(comm, request);
  return ExitStatus::finished;
}

/// An error is normally thrown on all ranks, and the root tells it. A rank that is alone with one ends the
/// job.
ExitStatus tell(const Error &error, TimedBarrier &barrier) {
  const bool shared = barrier.all_arrive();
  if (!shared || Communicator().is_root())
    std::cerr << "Error: " + std::string(error.what()) + "\n";
  if (!shared)
    MPI_Abort(MPI_COMM_WORLD, static_cast<int>(error.status));
  return error.status;
}

/// deal.II's exceptions come with rules, line breaks and a stack trace.
Error internal_fault(std::string_view cause) {
  std::string text = "an internal fault, which deserves a report with the case file:";
  for (const std::string_view word : split_words(cause.substr(0, cause.find("Stacktrace:"))))
    if (word.rfind("---", 0) != 0)
      text.append(" ").append(word);
  return numerical_error(text);
}

ExitStatus obey_or_tell(int argc, char **argv) {
  const Communicator comm;
  TimedBarrier barrier(comm);
  try {
    return obey(comm, argc, argv);
  } catch (const Error &error) {
    return tell(error, barrier);
  } catch (const std::bad_alloc &) {
    return tell(
        input_error(
            "the memory ran out. Use fewer cells, a lower degree or more nodes; --check estimates the need."),
        barrier);
  } catch (const std::exception &error) {
    return tell(internal_fault(error.what()), barrier);
  }
}

/// Whichever BLAS and OpenMP the libraries brought with them would otherwise take every core, on every rank.
void keep_to_one_thread() {
  for (const char *name : {"openblas_set_num_threads", "MKL_Set_Num_Threads", "omp_set_num_threads"})
    if (void *setter = dlsym(RTLD_DEFAULT, name))
      reinterpret_cast<void (*)(int)>(setter)(1);
}

/// Open MPI would start a daemon where there is no mpirun, and probe for networks where there is one node.
void shorten_start_of_mpi() {
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  const char *ranks = std::getenv("OMPI_COMM_WORLD_SIZE"), *here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  const bool launched =
      ranks || std::getenv("PMIX_RANK") || std::getenv("PMI_RANK") || std::getenv("SLURM_PROCID");
  if (!launched || (ranks && here && std::string_view(ranks) == here))
    setenv("OMPI_MCA_pml", "ob1", 0);
}
} // namespace

int run_program(int argc, char **argv) {
  shorten_start_of_mpi();
  std::signal(SIGXFSZ, SIG_IGN); // a quota is then an error like a full disk
  keep_to_one_thread();
#ifdef M_TOP_PAD
  // Work vectors come and go at every step, and fresh pages from the system cost more than their use.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 512 << 20);
#endif
  MPI_Init(nullptr, nullptr);
#ifdef __SSE__
  // Ahead of a front V decays to subnormal numbers, which are very slow.
  _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
  _MM_SET_DENORMALS_ZERO_MODE(_MM_DENORMALS_ZERO_ON);
#endif

  const ExitStatus status = obey_or_tell(argc, argv);
  MPI_Finalize();
  return static_cast<int>(status);
}

} // namespace bidomain_dg
