#include <bidomain_dg/io/field_series.h>

#include "file.h"
#include <bidomain_dg/io/file_names.h>

#include <bidomain_dg/base/atomic_file.h>
#include <bidomain_dg/base/text.h>

#include <cassert>

namespace bidomain_dg {
namespace fs = std::filesystem;

FieldSeries::FieldSeries(const Communicator &ranks, fs::path directory, std::vector<double> times)
    : ranks_(ranks), directory_(std::move(directory)), times_(std::move(times)) {
  const auto resume = [&] {
    const fs::path fields = directory_ / file_names::fields;
    for (const auto number : file_names::snapshot.find_in(fields))
      if (number < times_.size())
        list_snapshot(number);
    if (entries_.empty())
      fs::remove(directory_ / file_names::series);
    else
      write_list();
    for (const auto &name : {file_names::snapshot, file_names::snapshot_pieces})
      for (const auto number : name.find_in(fields))
        if (number >= times_.size())
          fs::remove_all(fields / name(number));
  };
  ranks_.on_root([&] { change_files(resume); });
}

void FieldSeries::append(double time, const VtkWriter &writer, const std::vector<VtkPointArray> &arrays) {
  writer.write(directory_ / file_names::fields / file_names::snapshot(times_.size()), arrays);
  times_.push_back(time);
  ranks_.on_root([&] {
    list_snapshot(times_.size() - 1);
    write_list();
  });
}

void FieldSeries::list_snapshot(std::size_t number) {
  assert(number < times_.size() && "a listed snapshot has a time");
  entries_ += "<DataSet timestep=\"" + format_number(times_[number]) + "\" part=\"0\" file=\"" +
              file_names::fields + '/' + file_names::snapshot(number) + "\"/>\n";
}

void FieldSeries::write_list() const {
  write_atomically(directory_ / file_names::series,
                   "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n" +
                       entries_ + "</Collection>\n</VTKFile>\n");
}

} // namespace bidomain_dg
