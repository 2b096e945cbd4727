#include <bidomain_dg/io/vtk_writer.h>

#include "compression.h"
#include "file.h"
#include <bidomain_dg/io/bytes.h>
#include <bidomain_dg/io/file_names.h>
#include <bidomain_dg/io/markup.h>

#include <bidomain_dg/base/atomic_file.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <limits>

namespace bidomain_dg {
namespace {
namespace fs = std::filesystem;

constexpr std::array sections{"PointData", "CellData", "Points", "Cells"};

/// Compressing smooth floating-point data takes far longer than writing it and saves little, so a sample from
/// each block decides.
bool compression_pays(std::string_view block) {
  constexpr std::size_t sample_size = 2048;
  const std::string_view sample =
      block.substr(block.size() > sample_size ? block.size() / 2 : 0, sample_size);
  return 2 * zlib_stream(sample, 1).size() < sample.size();
}

/// VTK's compressed form: the number of blocks, their size, that of a shorter last one, each one's compressed
/// size, and the blocks.
std::string encode(std::string_view bytes) {
  // Whole vectors of three, so that the blocks of a uniform array are alike and only one is compressed.
  // Under 64 KiB, zlib never has to move its window.
  constexpr std::uint64_t block_size = 2560 * sizeof(Point);
  std::vector<std::uint64_t> header{(bytes.size() + block_size - 1) / block_size, block_size,
                                    bytes.size() % block_size};
  const std::size_t header_size = (header.size() + header[0]) * sizeof(std::uint64_t);
  std::string encoded(header_size, '\0'), stream;
  for (std::size_t start = 0; start < bytes.size(); start += block_size) {
    const std::string_view block = bytes.substr(start, block_size);
    if (start == 0 || block != bytes.substr(start - block_size, block_size))
      stream = zlib_stream(block, compression_pays(block) ? 1 : 0);
    header.push_back(stream.size());
    encoded += stream;
  }
  encoded.replace(0, header_size, bytes_of(header));
  encoded.shrink_to_fit();
  return encoded;
}

std::string attributes(const std::string &type, const std::string &name, int components = 1) {
  return "type=\"" + type + "\" Name=\"" + escape_markup(name) + "\" NumberOfComponents=\"" +
         std::to_string(components) + '"';
}

std::string attributes(const VtkPointArray &array) {
  return attributes("Float32", array.name, array.components);
}

std::string file_start(const std::string &type) {
  return "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile type=\"" + type +
         "\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\""
         " compressor=\"vtkZLibDataCompressor\">\n";
}

std::size_t corners(VtkCellType type) {
  return type == VtkCellType::triangle ? 3 : type == VtkCellType::hexahedron ? 8 : 4;
}

void check_length(const std::string &name, std::size_t length, std::size_t expected) {
  if (length != expected)
    throw write_error("cannot write the array '" + name + "': it has " + std::to_string(length) +
                      " values where its grid needs " + std::to_string(expected) + '.');
}

void remove_grid(const fs::path &pvtu_file, const fs::path &folder) {
  fs::remove(pvtu_file);
  for (const auto number : file_names::piece.find_in(folder))
    fs::remove(folder / file_names::piece(number));
}
} // namespace

VtkWriter::VtkWriter(const Communicator &ranks, const VtkPiece &piece)
    : ranks_(ranks), points_(piece.points.size()),
      cells_(piece.connectivity.size() / corners(piece.cell_type)), piece_number_(ranks.offset(cells_ > 0)),
      pieces_(ranks.sum(cells_ > 0)) {
  assert(piece.connectivity.size() % corners(piece.cell_type) == 0 && "every cell has all of its corners");
  assert(std::all_of(piece.connectivity.begin(), piece.connectivity.end(),
                     [&](std::uint32_t point) { return point < points_; }) &&
         "the corners are points of this rank's piece");
  ranks_.together([&] {
    if (piece.connectivity.size() > std::numeric_limits<std::uint32_t>::max())
      throw write_error("cannot write fields with so many cells on one rank. Use more ranks.");
    for (const auto &array : piece.cell_arrays) {
      check_length(array.name, array.values.size(), cells_);
      grid_.push_back({"CellData", attributes("Int32", array.name), encode(bytes_of(array.values))});
    }
    std::vector<std::uint32_t> ends(cells_);
    for (std::size_t cell = 0; cell < cells_; ++cell)
      ends[cell] = (cell + 1) * corners(piece.cell_type);
    grid_.push_back({"Points", attributes("Float64", "Points", 3), encode(bytes_of(piece.points))});
    grid_.push_back({"Cells", attributes("UInt32", "connectivity"), encode(bytes_of(piece.connectivity))});
    grid_.push_back({"Cells", attributes("UInt32", "offsets"), encode(bytes_of(ends))});
    grid_.push_back(
        {"Cells", attributes("UInt8", "types"), encode(bytes_of(std::vector(cells_, piece.cell_type)))});
  });
}

void VtkWriter::write(const fs::path &pvtu_file, const std::vector<VtkPointArray> &arrays) const {
  const fs::path folder = fs::path(pvtu_file).replace_extension();
  ranks_.on_root([&] {
    change_files([&] {
      remove_grid(pvtu_file, folder);
      fs::create_directories(folder);
    });
  });
  try {
    ranks_.together([&] {
      if (cells_ > 0)
        write_piece(folder / file_names::piece(piece_number_), arrays);
    });
    ranks_.on_root([&] { write_atomically(pvtu_file, index(folder.filename().string() + '/', arrays)); });
  } catch (const Error &) {
    // On a full disk this frees space for the summary.
    ranks_.on_root([&] { change_files([&] { remove_grid(pvtu_file, folder); }); });
    throw;
  }
}

void VtkWriter::write_piece(const fs::path &path, const std::vector<VtkPointArray> &arrays) const {
  std::vector<EncodedArray> fields;
  for (const auto &array : arrays) {
    check_length(array.name, array.values.size(), points_ * array.components);
    fields.push_back({"PointData", attributes(array), encode(bytes_of(array.values))});
  }

  std::string xml = file_start("UnstructuredGrid") + "<UnstructuredGrid>\n<Piece NumberOfPoints=\"" +
                    std::to_string(points_) + "\" NumberOfCells=\"" + std::to_string(cells_) + "\">\n";
  std::vector<std::string_view> appended;
  std::size_t offset = 0;
  for (const std::string section : sections) {
    xml += '<' + section + ">\n";
    for (const auto &array : section == "PointData" ? fields : grid_)
      if (array.section == section) {
        xml += "<DataArray " + array.attributes + " format=\"appended\" offset=\"" + std::to_string(offset) +
               "\"/>\n";
        appended.emplace_back(array.bytes);
        offset += array.bytes.size();
      }
    xml += "</" + section + ">\n";
  }

  File file(path, File::Mode::create);
  file.write(xml + "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");
  for (const auto bytes : appended)
    file.write(bytes);
  file.write("\n</AppendedData>\n</VTKFile>\n");
  file.close();
}

std::string VtkWriter::index(const std::string &piece_prefix,
                             const std::vector<VtkPointArray> &arrays) const {
  std::string xml = file_start("PUnstructuredGrid") + "<PUnstructuredGrid GhostLevel=\"0\">\n<PPointData";
  if (!arrays.empty() && arrays.front().components == 1)
    xml += " Scalars=\"" + escape_markup(arrays.front().name) + '"';
  xml += ">\n";
  for (const auto &array : arrays)
    xml += "<PDataArray " + attributes(array) + "/>\n";
  xml += "</PPointData>\n";
  for (const std::string section : {"CellData", "Points"}) {
    xml += "<P" + section + ">\n";
    for (const auto &array : grid_)
      if (array.section == section)
        xml += "<PDataArray " + array.attributes + "/>\n";
    xml += "</P" + section + ">\n";
  }
  for (std::size_t piece = 0; piece < pieces_; ++piece)
    xml += "<Piece Source=\"" + escape_markup(piece_prefix + file_names::piece(piece)) + "\"/>\n";
  return xml + "</PUnstructuredGrid>\n</VTKFile>\n";
}

} // namespace bidomain_dg
