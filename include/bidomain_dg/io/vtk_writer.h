// Parallel output of fields as VTK unstructured grids (.pvtu and .vtu), for ParaView.
#pragma once

#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/base/point.h>
#include <bidomain_dg/base/simd.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace bidomain_dg {

/// With VTK's numbers and its order of corners: round a quadrilateral, and round a hexahedron's bottom and
/// then its top.
enum class VtkCellType : std::uint8_t { triangle = 5, quadrilateral = 9, tetrahedron = 10, hexahedron = 12 };

struct VtkCellArray {
  std::string name;
  std::vector<std::int32_t> values;
};

/// NaN is allowed. A point's components are adjacent.
struct VtkPointArray {
  std::string name;
  std::vector<float> values;
  int components = 1;
};

/// One rank's share of a grid. It may be empty, but names the same arrays as the others.
struct VtkPiece {
  AlignedVector<Point> points;
  VtkCellType cell_type = VtkCellType::triangle;
  AlignedVector<std::uint32_t> connectivity;
  std::vector<VtkCellArray> cell_arrays;
};

/// Writes point arrays on a fixed grid, which it encodes once: the piece can be freed after construction.
/// Everything is collective.
class VtkWriter {
public:
  VtkWriter(const Communicator &ranks, const VtkPiece &piece);

  /// Replaces `<stem>.pvtu`, and puts its pieces in the folder `<stem>/` beside it.
  void write(const std::filesystem::path &pvtu_file, const std::vector<VtkPointArray> &arrays) const;

private:
  struct EncodedArray {
    std::string section, attributes, bytes;
  };
  void write_piece(const std::filesystem::path &file, const std::vector<VtkPointArray> &arrays) const;
  std::string index(const std::string &piece_prefix, const std::vector<VtkPointArray> &arrays) const;

  Communicator ranks_;
  std::size_t points_, cells_, piece_number_, pieces_;
  std::vector<EncodedArray> grid_;
};

} // namespace bidomain_dg
