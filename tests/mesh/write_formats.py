"""Writes a slab of each cell shape in every format into a directory, with gmsh and VTK where they can.

The slab is 3 x 2 (x 1) mm, written in mm. Cells have tag 1 left of x = 1 and 2 right of it, the fibre
(1, x, 0) and the sheet (-x, 1, 0) at their centre. Facets have tag 11 at x = 0 and 12 at x = 1.
The folder mixed/ gets a block of 2 x 1 x 2 with every kind of solid cell, and zeros/ 1.5 MiB of
compressed zeros. A second directory, if given, gets them as seeds for the fuzzer.
"""

import itertools
import struct
import sys
from pathlib import Path

import gmsh
import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkBitArray, vtkPoints, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkPolyData, vtkUnstructuredGrid
from vtkmodules.vtkIOCore import vtkLZ4DataCompressor, vtkLZMADataCompressor, vtkZLibDataCompressor
from vtkmodules.vtkIOLegacy import vtkPolyDataWriter, vtkUnstructuredGridReader, vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter, vtkXMLUnstructuredGridWriter

FAULTY = Path(__file__).resolve().parents[1] / "system" / "mesh_files"  # seams, flat cells, links and so on

# dimension; gmsh's types of cell and face; VTK's type; openCARP's codes
SHAPES = {"tri": (2, 2, 1, 5, "Tr", 6), "quad": (2, 3, 1, 9, "Qd", 5),
          "tet": (3, 4, 2, 10, "Tt", 0), "hex": (3, 5, 3, 12, "Hx", 1)}


class Slab:
    def __init__(self, name):
        self.dim, self.cell_type, self.face_type, self.vtk_type, self.code, self.binary_code = SHAPES[name]
        self.generate(simplex=name in ("tri", "tet"))
        numbers, coordinates, _ = gmsh.model.mesh.getNodes()
        self.points = coordinates.reshape(-1, 3)[np.argsort(numbers)]
        self.cells, self.tags = self.elements(self.dim, self.cell_type)
        self.faces, self.face_tags = self.elements(self.dim - 1, self.face_type)
        x = self.points[self.cells, 0].mean(axis=1)
        self.fibres = np.column_stack([1 + 0 * x, x, 0 * x])
        self.sheets = np.column_stack([-x, 1 + 0 * x, 0 * x])

    def generate(self, simplex):
        gmsh.clear()
        model, occ, dim = gmsh.model, gmsh.model.occ, self.dim
        blocks = [(dim, occ.addBox(x, 0, 0, width, 2, 1) if dim == 3 else occ.addRectangle(x, 0, 0, width, 2))
                  for x, width in ((0, 1), (1, 2))]
        occ.fragment(blocks[:1], blocks[1:])
        occ.synchronize()
        for _, line in model.getEntities(1):
            model.mesh.setTransfiniteCurve(line, 3)
        for _, surface in model.getEntities(2):
            model.mesh.setTransfiniteSurface(surface)
            if not simplex:
                model.mesh.setRecombine(2, surface)
        for _, volume in [] if simplex else model.getEntities(3):
            model.mesh.setTransfiniteVolume(volume)
        for group_dim, tag, name, low, high in ((dim, 1, "left", 0, 1), (dim, 2, "right", 1, 3),
                                                (dim - 1, 11, "end", 0, 0), (dim - 1, 12, "wall", 1, 1)):
            found = model.getEntitiesInBoundingBox(low - 0.1, -1, -1, high + 0.1, 3, 3, group_dim)
            model.addPhysicalGroup(group_dim, [entity for _, entity in found], tag)
            model.setPhysicalName(group_dim, tag, name)
        model.mesh.generate(dim)

    @staticmethod
    def elements(dim, kind):
        rows, tags = [], []
        for _, tag in gmsh.model.getPhysicalGroups(dim):
            for entity in gmsh.model.getEntitiesForPhysicalGroup(dim, tag):
                numbers, nodes = gmsh.model.mesh.getElementsByType(kind, entity)
                rows += (nodes.astype(int).reshape(len(numbers), -1) - 1).tolist()
                tags += [tag] * len(numbers)
        return np.array(rows), np.array(tags)


def write_gmsh_data(stem, slab):
    def fibre(points):
        x = points[..., 0].ravel()
        return np.column_stack([1 + 0 * x, x, 0 * x])

    numbers, nodes = gmsh.model.mesh.getElementsByType(slab.cell_type)
    corners = slab.points[nodes.astype(int).reshape(len(numbers), -1) - 1]
    for kind, rows, values in (("ElementData", numbers, fibre(corners.mean(axis=1))),
                               ("NodeData", 1 + np.arange(len(slab.points)), fibre(slab.points)),
                               ("ElementNodeData", numbers, fibre(corners))):
        view = gmsh.view.add("fibre field")
        gmsh.view.addModelData(view, 0, "", kind, rows, values.reshape(len(rows), -1), numComponents=3)
        for version, binary in ((2.2, 1), (4.1, 0), (4.1, 1)):
            gmsh.option.setNumber("Mesh.MshFileVersion", version)
            gmsh.option.setNumber("Mesh.Binary", binary)
            gmsh.view.write(view, f"{stem}_{kind}_{version}_{binary}.msh")
        gmsh.view.remove(view)


def write_gmsh(stem, slab):
    def write(variant, versions=(2.2, 4.0, 4.1)):
        for version, binary in itertools.product(versions, (0, 1)):
            if (version, binary) != (4.0, 1):  # which gmsh no longer writes
                gmsh.option.setNumber("Mesh.MshFileVersion", version)
                gmsh.option.setNumber("Mesh.Binary", binary)
                gmsh.write(f"{stem}_{variant}_{version}_{binary}.msh")

    write("plain")
    write_gmsh_data(stem, slab)
    gmsh.option.setNumber("Mesh.SaveParametric", 1)
    write("parametric")
    gmsh.option.setNumber("Mesh.SaveParametric", 0)
    gmsh.model.mesh.setOrder(2)
    write("order2")
    gmsh.model.mesh.partition(2)
    write("partitioned", [4.1])


def write_big_endian_gmsh_4_0(stem, slab):
    def pack(layout, *values):
        return struct.pack(">" + layout, *values)

    entities = b"".join(pack("i6dQiQ", tag, *[0] * 6, 1, tag, 0) for tag in (11, 12, 1, 2))
    nodes = b"".join(pack("i3d", 7 * number + 1, *point) for number, point in enumerate(slab.points))
    rows = [(tag, slab.dim, slab.cell_type, row) for tag, row in zip(slab.tags, slab.cells)]
    rows += [(tag, slab.dim - 1, slab.face_type, row) for tag, row in zip(slab.face_tags, slab.faces)]
    blocks = b"".join(pack(f"3iQi{len(row)}i", tag, dim, kind, 1, number, *(7 * row + 1))
                      for number, (tag, dim, kind, row) in enumerate(rows, 1))
    sections = {b"MeshFormat": b"4 1 8\n" + pack("i", 1),
                b"Entities": pack("4Q", *np.roll([2, 2, 0, 0], slab.dim - 1)) + entities,
                b"Nodes": pack("2Q3iQ", 1, len(slab.points), 1, slab.dim, 0, len(slab.points)) + nodes,
                b"Elements": pack("2Q", len(rows), len(rows)) + blocks}
    Path(f"{stem}_big_endian.msh").write_bytes(
        b"".join(b"$%s\n%s\n$End%s\n" % (name, body, name) for name, body in sections.items()))


def vtk_data(slab, data):
    def named(name, values):
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        return array

    points = vtkPoints()
    points.SetData(named("points", slab.points))
    data.SetPoints(points)
    data.Allocate(1)
    for row in slab.cells:
        data.InsertNextCell(slab.vtk_type, len(row), row.tolist())
    points.GetData().GetRange(-1)  # makes VTK write metadata
    unused = named("not a number", np.full((len(slab.points), 2), np.nan))
    unused.SetComponentName(1, "second")
    data.GetPointData().AddArray(unused)
    for array, name, values in ((vtkStringArray(), "notes", ["a b", "", "c" * 70]),
                                (vtkBitArray(), "bits", [1] * 9)):
        array.SetName(name)
        for value in values:
            array.InsertNextValue(value)
        data.GetFieldData().AddArray(array)
    data.GetCellData().SetScalars(named("elemTag", slab.tags.astype(np.uint8 if slab.dim == 2 else np.int64)))
    data.GetCellData().SetVectors(named("fiber", slab.fibres.astype(np.float32)))
    data.GetCellData().AddArray(named("s0", slab.sheets))
    return data


def write_vtk(stem, data, legacy_writer, xml_writer, extension):
    for version, mode in itertools.product((42, 51), (1, 2)):
        legacy_writer.SetInputData(data)
        legacy_writer.SetFileVersion(version)
        legacy_writer.SetFileType(mode)
        legacy_writer.SetFileName(f"{stem}_{version}_{mode}.vtk")
        legacy_writer.Write()
    forms = list(itertools.product(((0, 0), (1, 1), (2, 0), (2, 1)), (0, 1), (0, 1)))
    forms += [((1, 1), 2, 0), ((2, 0), 2, 1), ((2, 1), 3, 0), ((2, 0), 3, 1)]  # LZ4 and LZMA
    for (mode, base64), compressor, wide in forms:
        xml_writer.SetInputData(data)
        xml_writer.SetDataMode(mode)
        xml_writer.SetEncodeAppendedData(base64)
        xml_writer.SetCompressorType(compressor)
        xml_writer.SetBlockSize(128)
        xml_writer.SetHeaderType(64 if wide else 32)
        xml_writer.SetByteOrder(1 - wide)
        xml_writer.SetFileName(f"{stem}_{mode}{base64}{compressor}{wide}{extension}")
        xml_writer.Write()


def write_rows(path, header, rows):
    Path(path).write_text("".join(" ".join(map(str, row)) + "\n" for row in [header, *rows] if len(row)))


def write_carp(stem, slab):
    cells = slab.cells[:, [0, 1, 2, 3, 4, 7, 6, 5]] if slab.code == "Hx" else slab.cells
    axes = np.hstack([slab.fibres, slab.sheets])
    write_rows(f"{stem}.pts", [len(slab.points)], slab.points)
    write_rows(f"{stem}.elem", [len(cells)],
               [[slab.code, *row, float(tag)] for row, tag in zip(cells, slab.tags)])
    write_rows(f"{stem}.lon", [2] if slab.dim == 3 else [], axes)
    if slab.dim == 3:
        code = "Tr" if slab.code == "Tt" else "Qd"
        write_rows(f"{stem}.surf", [len(slab.faces)],
                   [[code, *row, tag] for row, tag in zip(slab.faces, slab.face_tags)])
    early_code = slab.binary_code - (slab.binary_code > 2)
    for name, order, code in (("little", "<", slab.binary_code), ("big", ">", early_code)):
        elements = np.column_stack([np.full(len(cells), code), slab.cells, slab.tags])
        for extension, counts, values in (("bpts", len(slab.points), slab.points.astype(order + "f4")),
                                          ("belem", len(cells), elements.astype(order + "i4")),
                                          ("blon", f"2 {len(cells)}", axes.astype(order + "f4"))):
            header = f"{counts} {int(order == '>')} 666".encode().ljust(1024, b"\0")
            Path(f"{stem}_{name}.{extension}").write_bytes(header + values.tobytes())


def write_tetgen(stem, slab):
    dim, faces = slab.dim, "face" if slab.dim == 3 else "edge"
    axes = np.hstack([slab.fibres[:, :dim], slab.sheets[:, :dim], np.zeros((len(slab.cells), 3 * (dim - 2)))])
    tables = {"ele": ([slab.cells.shape[1], 1], slab.cells, slab.tags),
              faces: ([1], slab.faces, slab.face_tags)}
    for first in (0, 1):
        write_rows(f"{stem}_from{first}.node", ["# slab\n", len(slab.points), dim, 0, 0],
                   [[number, *point[:dim], "# a vertex"] for number, point in enumerate(slab.points, first)])
        for extension, (counts, rows, tags) in tables.items():
            write_rows(f"{stem}_from{first}.{extension}", [len(rows), *counts],
                       np.column_stack([np.arange(len(rows)) + first, rows + first, tags]))
        write_rows(f"{stem}_from{first}.ortho", [len(axes)], axes)
    header = b"%d %d 0 0 BIN\n" % (len(slab.points), dim)
    Path(f"{stem}_bin.node").write_bytes(header + slab.points[:, :dim].tobytes())
    for extension, (counts, rows, tags) in tables.items():
        body = b"".join(struct.pack(f"<{len(row)}Id", *row, tag) for row, tag in zip(rows, tags))
        header = " ".join(map(str, [len(rows), *counts, "BIN\n"])).encode()
        Path(f"{stem}_bin.{extension}").write_bytes(header + body)
    Path(f"{stem}_bin.axi").write_bytes(b"%d BIN\n" % len(axes) + slab.fibres[:, :dim].tobytes())


def write_mixed(folder):
    """Prisms and hexahedra below, tetrahedra above, and pyramids between."""
    gmsh.clear()
    occ, mesh = gmsh.model.occ, gmsh.model.mesh
    squares, _ = occ.fragment([(2, occ.addRectangle(0, 0, 0, 1, 1))], [(2, occ.addRectangle(1, 0, 0, 1, 1))])
    columns = occ.extrude(squares, 0, 0, 1, numElements=[2], recombine=True)
    occ.extrude([top for top, body in zip(columns, columns[1:]) if body[0] == 3], 0, 0, 1)
    occ.synchronize()
    for _, line in gmsh.model.getEntities(1):
        mesh.setTransfiniteCurve(line, 3)
    mesh.setTransfiniteSurface(squares[0][1])
    mesh.setRecombine(*squares[0])
    mesh.generate(3)
    codes = {4: ("Tt", range(4)), 5: ("Hx", [0, 1, 2, 3, 4, 7, 6, 5]), 6: ("Pr", [0, 1, 2, 3, 5, 4]),
             7: ("Py", range(5))}
    assert sorted(mesh.getElementTypes(3)) == sorted(codes)
    numbers, coordinates, _ = mesh.getNodes()
    write_rows(folder / "a.pts", [len(numbers)], coordinates.reshape(-1, 3)[np.argsort(numbers)])
    rows = [[code, *row[list(order)], 1] for kind, (code, order) in codes.items()
            for row in mesh.getElementsByType(kind)[1].astype(int).reshape(-1, len(order)) - 1]
    write_rows(folder / "a.elem", [len(rows)], rows)

    gmsh.option.setNumber("Mesh.Binary", 0)
    gmsh.write(str(folder / "a.msh"))
    gmsh.write(str(folder / "a.vtk"))
    reader, writer = vtkUnstructuredGridReader(), vtkXMLUnstructuredGridWriter()
    reader.SetFileName(str(folder / "a.vtk"))
    writer.SetInputConnection(reader.GetOutputPort())
    writer.SetDataModeToAscii()
    writer.SetFileName(str(folder / "a.vtu"))
    writer.Write()
    for name, incomplete in (("order2.msh", 0), ("serendipity_order2.msh", 1), ("serendipity_order2.vtk", 1)):
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
        mesh.setOrder(1)
        mesh.setOrder(2)
        gmsh.write(str(folder / name))


def write_zeros(folder):
    zeros = np.zeros(24 << 16, np.uint8)
    for name, compressor in (("ZLib", vtkZLibDataCompressor()), ("LZ4", vtkLZ4DataCompressor()),
                             ("LZMA", vtkLZMADataCompressor())):
        (folder / name).write_bytes(vtk_to_numpy(compressor.Compress(zeros, len(zeros))).tobytes())


def write_hanging_nodes(path):
    """Two small cubes that cover half of a large one's face."""
    cubes = [((0, 0, 0), 2), ((2, 0, 0), 1), ((2, 1, 1), 1)]
    corners = np.array(list(np.ndindex(2, 2, 2)))[:, ::-1]
    cells = [[8, *((origin + size * corners) @ (9, 3, 1))] for origin, size in cubes]
    write_rows(path, ["# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 36 float"],
               [*np.ndindex(4, 3, 3), ["CELLS 3 27"], *cells, ["CELL_TYPES 3 11 11 11"]])


def write_fuzz_seeds(directory, corpus):
    """In the form that tests/fuzz/mesh.cc reads."""
    write_hanging_nodes(directory / "hanging.vtk")
    sets = [[".msh"], [".vtk"], [".vtu"], [".pts", ".elem", ".lon", ".surf"], [".bpts", ".belem", ".blon"],
            [".node", ".ele", ".ortho", ".face", ".edge"]]
    for number, extensions in enumerate(sets):
        for head in [*directory.rglob("*" + extensions[0]), *FAULTY.rglob("*" + extensions[0])]:
            files = [head.with_suffix(extension) for extension in extensions]
            parts = [file.read_bytes() if file.exists() else b"" for file in files]
            (corpus / f"{head.parent.name}_{head.name}").write_bytes(bytes([number]) + b"\n%%\n".join(parts))


def main():
    gmsh.initialize([], False)
    gmsh.option.setNumber("General.Terminal", 0)
    for name in SHAPES:
        slab, stem = Slab(name), f"{sys.argv[1]}/{name}"
        write_gmsh(stem, slab)
        write_big_endian_gmsh_4_0(stem, slab)
        write_vtk(stem, vtk_data(slab, vtkUnstructuredGrid()), vtkUnstructuredGridWriter(),
                  vtkXMLUnstructuredGridWriter(), ".vtu")
        if slab.dim == 2:
            write_vtk(f"{stem}_poly", vtk_data(slab, vtkPolyData()), vtkPolyDataWriter(),
                      vtkXMLPolyDataWriter(), ".vtp")
        write_carp(stem, slab)
        write_tetgen(stem, slab)
    for name, write in (("mixed", write_mixed), ("zeros", write_zeros)):
        folder = Path(sys.argv[1], name)
        folder.mkdir(exist_ok=True)
        write(folder)
    if len(sys.argv) > 2:
        write_fuzz_seeds(Path(sys.argv[1]), Path(sys.argv[2]))


if __name__ == "__main__":
    main()
