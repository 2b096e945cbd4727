#include <bidomain_dg/tissue/memory_estimate.h>

#include <bidomain_dg/fem/element.h>
#include <bidomain_dg/membrane/model_settings.h>

#include <unistd.h>

#include <fstream>
#include <sstream>

namespace bidomain_dg {
namespace {
/// The node's memory, or the limit that a batch system or container sets on this job's control group.
double memory_of_node() {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);)
    if (line.rfind("0::", 0) == 0)
      for (std::filesystem::path group = line.substr(3);; group = group.parent_path()) {
        if (double limit = 0; std::ifstream("/sys/fs/cgroup" + group.string() + "/memory.max") >> limit)
          bytes = std::min(bytes, limit);
        if (!group.has_relative_path())
          break;
      }
  return bytes;
}
} // namespace

double bytes_to_step(const Case &settings, const Element &element, const Storage &storage) {
  std::vector<std::string> warnings;
  double n_states = load_cell_model(settings, settings.cell_model, warnings).model->states().size();
  for (const RegionSettings &region : settings.regions)
    if (region.type == RegionType::tissue)
      n_states = std::max<double>(
          n_states, load_cell_model(settings, region.cell_model, warnings).model->states().size());

  const CellShape shape = element.shape;
  const bool bidomain = settings.model == Model::bidomain,
             implicit = settings.time.scheme != Scheme::automatic;
  const bool continuous = settings.discretization.basis == BasisChoice::continuous_linear;
  const double n = element.n_dofs, vertices = shape.simplex ? (shape.dim == 3 ? 0.2 : 0.5) : 1;
  const double dofs = continuous ? vertices : n,
               points = continuous ? vertices : 8 * std::ceil(element.rule.size() / 8.0);
  const double n_operators = bidomain ? 3 : 1, n_multigrids = bidomain + implicit;
  const double traces =
      continuous ? 0
                 : 0.5 * shape.n_faces() * std::pow(n, 1 - 1.0 / shape.dim); // a quarter are stored at once
  const bool varying = storage.fibres_vary || (!shape.simplex && !settings.mesh.file.empty());

  double numbers = points * n_states *
                       (implicit                   ? 3
                        : storage.single_precision ? 0.5
                                                   : 1) +
                   dofs * (10 + (bidomain ? 22 : 0) + (implicit ? 12 : 0));
  numbers += (n_operators + n_multigrids) *
             (traces + (varying ? 3 * (shape.dim - 1) * element.rule.size() : 0) + 30);
  numbers += n_multigrids * (3 * dofs + (shape.simplex ? n * n / 3 : 0) + 150 * vertices);
  numbers += settings.ecg.leads.empty() ? 0 : n * (settings.ecg.leads.size() + 1) / 2;
  if (!implicit && !continuous && !settings.mesh.file.empty()) // the blocks of the stiffest cells
    numbers += 0.1 * n * n;
  // The matrices share their sparsity pattern, and one more is in flight during the set-up.
  const double n_matrices = implicit ? (bidomain ? 9 : 3.5) : bidomain ? 4.5 : 1;
  if (storage.assembled)
    numbers += (n_matrices + (settings.discretization.penalty ? n_multigrids + 1 : 0) + 1.5) *
                   (shape.n_faces() + 1) * n * n +
               200;
  return 8 * numbers + 400;
}

double bytes_to_record(const Case &settings, const Element &element) {
  const double n = element.n_dofs, n_leads = settings.discretization.adaptive ? settings.ecg.leads.size() : 0;
  return 8 * n *
         ((settings.output.maps ? 10 : 0) + (settings.output.field_interval > 0 ? 10 : 0) + n_leads / 2);
}

Machine::Machine(const Communicator &comm) : n_ranks_(comm.size()) {
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(comm.handle(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  const int sharing = Communicator(node).size();
  MPI_Comm_free(&node);
  bytes_per_rank_ = comm.min(memory_of_node() / sharing);
}

double Machine::require_memory(const Case &settings, const Element &element, double n_cells, bool assembled,
                               bool fibres_vary) const {
  const CellShape shape = element.shape;
  constexpr double largest_index = 2147483647;
  const double bytes = n_cells * (bytes_to_step(settings, element, {assembled, fibres_vary}) +
                                  bytes_to_record(settings, element)) +
                       n_ranks_ * idle_process_bytes;
  std::ostringstream size;
  size.precision(3);
  size << n_cells << " cells of degree " << element.degree;
  if (bytes > n_ranks_ * bytes_per_rank_)
    throw settings.mesh.place.error(size.str() + " need about " + format_bytes(bytes) +
                                    " of memory, and this job has " +
                                    format_bytes(n_ranks_ * bytes_per_rank_) +
                                    ". Use fewer cells or refinements, a lower degree, or more nodes.");
  const double n = element.n_dofs;
  if (assembled && std::max(n_cells * n, n_cells / n_ranks_ * (shape.n_faces() + 1) * n * n) > largest_index)
    throw settings.mesh.place.error(size.str() +
                                    " outgrow the 32-bit indices of an assembled matrix. Use the "
                                    "matrix-free operator, or fewer cells.");
  return bytes;
}

std::string format_bytes(double bytes) {
  std::ostringstream text;
  text.precision(3);
  if (bytes < 1e9)
    text << bytes / 1e6 << " MB";
  else
    text << bytes / 1e9 << " GB";
  return text.str();
}

} // namespace bidomain_dg
