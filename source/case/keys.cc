#include "keys.h"

#include <bidomain_dg/base/text.h>

#include <algorithm>

namespace bidomain_dg::prm {
namespace {

std::vector<Key> joined(std::initializer_list<std::vector<Key>> lists) {
  std::vector<Key> keys;
  for (const auto &list : lists)
    keys.insert(keys.end(), list.begin(), list.end());
  return keys;
}

SectionKind mesh() {
  return {
      "Mesh",
      "A mesh file, or else a box.",
      {{"File", "", "A gmsh, VTK, openCARP or TetGen mesh. Of a set of files, name the .pts, .bpts or .node.",
        "heart.msh"},
       {"Length unit", "auto", "Of the file: m, cm, mm or um. auto is um for openCARP, and otherwise m."},
       {"Tag array", "",
        "The array of a VTK or gmsh file that holds the tags, if it has none of the usual names.",
        "material"},
       {"Fibre array", "", "The same, for the fibres. For openCARP and TetGen, their file, beside the mesh.",
        "direction1"},
       {"Sheet array", "", "The same, for the sheets.", "direction2"},
       {"Join seams", "auto",
        "Whether current passes between cells that touch but do not share their vertices. auto joins hanging "
        "nodes, and only warns of other seams."},
       {"Lower corner", "", "Of the box. The origin unless given.", "0, 0 mm"},
       {"Upper corner", "", "Of the box. Two or three entries, which fixes the dimension.", "20, 10 mm"},
       {"Subdivisions", "", "Of the box, along each axis.", "20, 10"},
       {"Cell type", "simplex", "Of the box: simplex or hypercube."},
       {"Refinements", "0", "How many times every cell is split in half along each axis."}}};
}

SectionKind discretization() {
  return {
      "Discretization",
      "The method in space.",
      {{"Degree", "auto",
        "auto (degree and cell size follow the wave), or a fixed degree p from 1 to 8. It is 1 with the "
        "continuous linear basis."},
       {"Accuracy", "1 %",
        "The error allowed in activation times and APDs, from 0.1 % to 20 %. It sets Degree and Time/Step "
        "where they are auto."},
       {"Basis", "auto",
        "auto (Dubiner on simplices, DGQ on hypercubes), Dubiner, Lagrange or continuous linear."},
       {"Interior penalty", "SIP", "SIP (symmetric), IIP (incomplete) or NIP (non-symmetric)."},
       {"Penalty", "auto", "auto, or the number alpha in alpha p^2 / h, which gives up the lifted form."}}};
}

SectionKind tissue() {
  return {"Tissue",
          "A conductivity has one value, two (along and across the fibre) or three (fibre, sheet, normal).",
          {{"Surface to volume ratio", "140 /mm", "chi, the membrane's area per volume of tissue."},
           {"Membrane capacitance", "1 uF/cm^2", "Cm, per area of membrane."},
           {"Intracellular conductivity", "0.17, 0.019 S/m", "sigma_i. A monodomain's ECG uses it too."},
           {"Extracellular conductivity", "0.62, 0.24 S/m", "sigma_e."},
           {"Conductivity", "auto",
            "Of the monodomain. auto is sigma_i sigma_e / (sigma_i + sigma_e) on each axis."},
           {"Fibre direction", "",
            "Expressions in x, y, z, separated by ';', and normalised. Unless given: the fibre rule's, "
            "else the mesh's own, else x.",
            "1; 0; 0"},
           {"Sheet direction", "",
            "In the same form. Unless given: the fibre rule's, else the mesh's own, else one "
            "orthogonal to the fibre.",
            "0; 1; 0"},
           {"Thickness", "", "Of a 2D or surface tissue. Its ECG needs it.", "2 mm"}}};
}

SectionKind fibre_rule() {
  return {"Fibre rule",
          "Fibres by a Laplace-Dirichlet rule. Naming the three surfaces turns it on.",
          {{"Endocardium", "", "Boundary tags, by number or name.", "ENDO"},
           {"Epicardium", "", "Boundary tags, by number or name.", "EPI"},
           {"Base", "", "Boundary tags, by number or name.", "BASE"},
           {"Endocardial angle", "60 deg", "The helix angle on the endocardium."},
           {"Epicardial angle", "-60 deg", "The helix angle on the epicardium."}}};
}

SectionKind cell_model() {
  return {"Cell model",
          "A built-in model, or a CellML file.",
          {{"Name", "ten Tusscher 2006 epi", "A built-in model, such as FitzHugh-Nagumo."},
           {"File", "", "A CellML file, in place of Name.", "model.cellml"},
           {"Voltage variable", "", "The file's transmembrane potential, where it is not found unaided.",
            "membrane.V"},
           {"Current variable", "", "The same, for its total ionic current.", "membrane.i_ion"},
           {"Stimulus variable", "", "The same, for its own stimulus, which is switched off.",
            "membrane.i_Stim"}},
          {{"Parameters",
            "Changes to the model's parameters.",
            {{any_name, "",
              "A number in the model's own unit, a scaling such as '* 0.5', or an expression in x, y, z and "
              "default.",
              "g_Kr = 0.5 * default"}}},
           {"Pre-pacing",
            "Paces one cell first, and starts the tissue from its state.",
            {{"Beats", "", "How many beats.", "100"},
             {"Period", "1000 ms", "The time between beats."},
             {"Amplitude", "auto", "Of each pulse, in pA/pF. auto suits the model."},
             {"Duration", "auto", "Of each pulse. auto suits the model."}}}}};
}

std::vector<Key> shape_keys() {
  return {{"Lower corner", "", "With Upper corner, a box.", "0, 0 mm"},
          {"Upper corner", "", "The box's opposite corner.", "1, 1 mm"},
          {"Centre", "", "With Radius, a ball.", "2, 1 mm"},
          {"Radius", "", "Of the ball.", "0.5 mm"},
          {"Tags", "", "Tags of the mesh, by number or name.", "1, 2"}};
}

std::vector<Key> pulse_keys(const Key &duration) {
  return {{"Vertex file", "", "A list of the mesh's vertices, such as openCARP's .vtx.", "apex.vtx"},
          {"Start", "0 ms", "Of the first pulse."},
          duration,
          {"Period", "", "From the start of one pulse to that of the next. Unless given, there is one pulse.",
           "500 ms"},
          {"Count", "", "How many pulses. With a Period and no Count, they go on to the end.", "3"}};
}

SectionKind in_region(SectionKind kind) {
  kind.meaning =
      "Any key of the top-level subsection of this name. What is not set here is taken from there.";
  kind.repeats_global = true;
  return kind;
}

SectionKind named(std::string_view name, std::string_view meaning, std::vector<Key> keys,
                  std::vector<SectionKind> sections = {}) {
  return {name, "", {}, {{any_name, meaning, std::move(keys), std::move(sections)}}};
}

SectionKind regions() {
  return named(
      "Regions", "A part of the mesh: one box, one ball or tags. Where regions overlap, the last holds.",
      joined({shape_keys(),
              {{"Type", "tissue",
                "tissue, bath or scar. Scar is a bath to the bidomain and a hole to the monodomain."},
               {"Conductivity", "",
                "One value. A bath needs it. A scar's is the tissue's extracellular conductivity across "
                "the fibre unless given.",
                "1 S/m"}}}),
      {in_region(tissue()), in_region(cell_model())});
}

SectionKind stimuli() {
  return named(
      "Stimuli", "Pulses of current in one box, one ball, tags or vertices. S1-S2 is two stimuli.",
      joined({shape_keys(),
              pulse_keys({"Duration", "2 ms", "Of each pulse."}),
              {{"Amplitude", "", "A current per volume, or in pA/pF. Positive depolarises. Required.",
                "50000 uA/cm^3"},
               {"Medium", "transmembrane",
                "transmembrane, or in a bidomain intracellular or extracellular."}}}));
}

SectionKind electrodes() {
  return named("Electrodes",
               "A Dirichlet condition for phi_e on the boundary faces in one box, one ball, tags or "
               "vertices. Bidomain only.",
               joined({shape_keys(),
                       pulse_keys({"Duration", "", "Of each pulse. Unless given, it stays on.", "5 ms"}),
                       {{"Potential", "", "0 is ground. Required.", "0 mV"}}}));
}

SectionKind sources() {
  return {
      "Sources",
      "Expressions in x, y, z, t. A flux enters through the boundary, and also sees its normal nx, ny, nz.",
      {{"Intracellular", "", "s_i, in A/m^3. Bidomain only.", "0"},
       {"Extracellular", "", "s_e, in A/m^3. Bidomain only.", "0"},
       {"Transmembrane", "", "s, in A/m^3. In a bidomain it adds to s_i and is taken from s_e.", "0"},
       {"Intracellular flux", "", "b_i, in A/m^2. Bidomain only.", "0"},
       {"Extracellular flux", "", "b_e, in A/m^2. Bidomain only.", "0"},
       {"Transmembrane flux", "", "b, in A/m^2. In a bidomain it adds to b_i and is taken from b_e.", "0"}}};
}

SectionKind fields(std::string_view name, std::string_view meaning) {
  return {
      name,
      meaning,
      {{"V", "", "The transmembrane potential: an expression in volts, or a number with a unit.", "-85 mV"},
       {"phi_e", "", "The extracellular potential, in the same form. Bidomain only.", "0"},
       {any_name, "", "A state of the cell model, in the model's own unit.", "Na_i = 10"}}};
}

SectionKind time() {
  return {
      "Time",
      "The method in time.",
      {{"End", "", "When the run ends. Required.", "10 ms"},
       {"Step", "auto", "auto, or a time. Scheme auto stays stable at a given one."},
       {"Local stepping", "auto",
        "Longer steps in quiet tissue and for phi_e: true, false or auto. It needs Scheme auto, "
        "the matrix-free operator, and the Dubiner or DGQ basis. auto is true with those if Step is auto, "
        "unless the mesh has links or a source depends on time."},
       {"Scheme", "auto",
        "auto (the fast path), semi-implicit, Godunov, quasi-implicit, split or linearized Crank-Nicolson."},
       {"Theta", "1",
        "The implicit weight of diffusion, from 0 to 1, in semi-implicit, Godunov, quasi-implicit and "
        "split."},
       {"Splitting", "Lie", "Of the split scheme: Lie or Strang."},
       {"Reaction integrator", "Rush-Larsen", "Of the split scheme: Euler, RK2, RK4 or Rush-Larsen."}}};
}

SectionKind solver() {
  return {"Solver",
          "The linear systems.",
          {{"Tolerance", "auto",
            "auto, or relative. auto is 1e-8, but under Scheme = auto phi_e is solved only as finely as V "
            "needs."},
           {"Maximum iterations", "1000", "A solve that needs more fails the run."},
           {"Operator", "auto",
            "auto, matrix-free, or assembled for the standard deal.II path, which has no lifted form."},
           {"Uniqueness", "mean phi_e",
            "What fixes the bidomain's free constant: mean phi_e, mean phi_i, first coefficient or point."},
           {"Reference point", "", "Where phi_e is 0, for Uniqueness point.", "0, 0 mm"}}};
}

SectionKind probes() {
  return {"Probes",
          "Points whose traces and activation times are written.",
          {{any_name, "",
            "A point. On a face or vertex, the mean over the cells that touch it. Near a surface mesh, its "
            "nearest point.",
            "centre = 2, 1 mm"}}};
}

SectionKind ecg() {
  return {"ECG",
          "Potentials away from the tissue.",
          {{"Conductivity", "0.2 S/m", "Of the unbounded medium round the tissue."}},
          {{"Leads",
            "",
            {{any_name, "", "A point, which may also lie on or in the tissue.", "above = 2, 1, 20 mm"}}}}};
}

SectionKind output() {
  return {
      "Output",
      "What is written.",
      {{"Directory", "", "Relative to the working directory. Unless given, output/ and the case file's stem.",
        "output/first"},
       {"Field interval", "5 ms", "The time between field snapshots. 0 writes none."},
       {"Field subdivisions", "auto",
        "The parts of a cell's edge in a snapshot, from 1 to 16. auto is the degree; with Degree = auto it "
        "is less where that would write over 2 GB in all."},
       {"Probe interval", "0.1 ms", "The time between rows of probes.csv, ecg.csv and cell.csv."},
       {"Activation threshold", "auto",
        "auto is 0 mV for physiological models, and 0.5 for those that run from 0 to 1."},
       {"Variables", "", "States or currents of the cell model to add to probes and fields.", "Ca_i, Na_i"},
       {"Maps", "true",
        "Whether to write the maps of activation, repolarisation, APD90 and conduction velocity."},
       {"Mapped beats", "10", "The most beats that get maps."},
       {"Report", "true", "Whether to write report.html."}}};
}

SectionKind checkpoint() {
  return {
      "Checkpoint",
      "Stopping and continuing.",
      {{"Interval", "", "The simulated time between checkpoints.", "50 ms"},
       {"Wall time limit", "",
        "The real time after which to write a checkpoint and stop. Slurm's 23:30:00 and 1-12:00:00 work too.",
        "23.5 h"},
       {"Start from", "", "Another run's output directory, whose checkpoint this run starts from.",
        "output/s1"}}};
}

template <typename Item>
const Item *find_in(const std::vector<Item> &items, std::string_view spelling) {
  const std::string folded = fold_spelling(spelling);
  for (const Item &item : items)
    // A model may have a state v beside V.
    if (item.name == any_name || (item.name == "V" ? spelling == "V" : fold_spelling(item.name) == folded))
      return &item;
  return nullptr;
}

} // namespace

const SectionKind &case_file_kind() {
  static const SectionKind kind{
      "",
      "",
      {{"Format", "1", "The version of this file's format."},
       {"Model", "bidomain", "bidomain or monodomain."}},
      {{"Definitions",
        "Names for use in expressions.",
        {{any_name, "", "An expression, or a number with any unit, which gives its SI value.",
          "r = sqrt(x^2 + y^2)"}}},
       mesh(),
       discretization(),
       tissue(),
       fibre_rule(),
       cell_model(),
       regions(),
       stimuli(),
       electrodes(),
       sources(),
       fields("Initial conditions",
              "Expressions in x, y, z. What is not given starts at the model's resting state."),
       fields("Exact solution", "Expressions in x, y, z, t, which turn on the error norms."),
       time(),
       solver(),
       probes(),
       ecg(),
       output(),
       checkpoint()}};
  return kind;
}

const Key *SectionKind::find_key(std::string_view spelling) const {
  return find_in(keys, spelling);
}

const SectionKind *SectionKind::find_section(std::string_view spelling) const {
  return find_in(sections, spelling);
}

std::string fold_spelling(std::string_view text) {
  std::string folded = fold_case(normalise_typography(std::string(text)));
  folded.erase(
      std::remove_if(folded.begin(), folded.end(), [](char c) { return c == ' ' || c == '-' || c == '_'; }),
      folded.end());
  constexpr std::pair<std::string_view, std::string_view> variants[] = {
      {"fiber", "fibre"}, {"center", "centre"}, {"isation", "ization"}, {"ised", "ized"}};
  for (const auto &[variant, usual] : variants)
    if (const std::size_t at = folded.find(variant); at != std::string::npos)
      folded.replace(at, variant.size(), usual);
  return folded;
}

} // namespace bidomain_dg::prm
