#include <bidomain_dg/report/report.h>
#include <bidomain_dg/report/surface_view.h>

#include <gtest/gtest.h>
#include <zlib.h>

#include <algorithm>
#include <random>

namespace bidomain_dg {
namespace {

/// Deals the triangles of parallelograms to the ranks, and samples a field at their corners.
struct Surface {
  void add(const Point &corner, const Point &a, const Point &b) {
    for (const Point &apex : {a, b})
      if (dealt++ % ranks.size() == ranks.rank()) {
        const auto first = static_cast<std::uint32_t>(vertices.size());
        vertices.insert(vertices.end(), {corner, corner + apex, corner + a + b});
        triangles.push_back({first, first + 1, first + 2});
      }
  }
  Picture draw(const Point &gradient) const {
    std::vector<float> values(vertices.size());
    std::transform(vertices.begin(), vertices.end(), values.begin(),
                   [&](auto &p) { return dot(gradient, p); });
    return SurfaceView(ranks, vertices, triangles).render(values);
  }

  Communicator ranks;
  std::vector<Point> vertices;
  std::vector<SurfaceView::Triangle> triangles;
  int dealt = 0;
};

TEST(ParallelSurfaceView, ShowsAPlaneFromAboveWithoutHoles) {
  Surface sheet;
  sheet.add({}, {2, 0}, {0, 1});
  const Picture picture = sheet.draw({1, 10});
  if (!sheet.ranks.is_root())
    return;
  EXPECT_EQ(picture.values.size(), 640U * 320U);
  double error = 0;
  for (std::size_t pixel = 0, next = 0; pixel < picture.light.size(); ++pixel)
    if (picture.light[pixel] > 0) {
      const int row = pixel / picture.width, column = pixel % picture.width;
      const double x = 1 + (column + 0.5 - 0.5 * picture.width) * picture.pixel_size;
      const double y = 0.5 - (row + 0.5 - 0.5 * picture.height) * picture.pixel_size;
      error = std::max(error, std::abs(picture.values[next++] - x - 10 * y));
    }
  EXPECT_LT(error, 1e-5);
  EXPECT_EQ(Picture::from_bytes(picture.to_bytes()).values, picture.values);
  EXPECT_EQ(Picture::from_bytes(picture.to_bytes()).to_bytes(), picture.to_bytes());
}

TEST(ParallelSurfaceView, ShowsTheNearFacesOfABoxFromEachSide) {
  const std::array<Point, 3> edges{Point(3, 0, 0), Point(0, 2, 0), Point(0, 0, 1)};
  Surface box;
  for (int d = 0; d < 3; ++d)
    for (const double side : {0, 1})
      box.add(side * edges[d], edges[(d + 1) % 3], edges[(d + 2) % 3]);
  const Picture picture = box.draw({0, 0, 1});
  if (!box.ranks.is_root())
    return;
  // The first view sees the top and two sides, and the second the bottom and the other two.
  const Point eye = cross(picture.right, picture.up);
  const double top = 6 * eye[2], sides = 2 * std::abs(eye[0]) + 3 * std::abs(eye[1]);
  std::array<double, 2> integrals{};
  for (std::size_t pixel = 0, next = 0; pixel < picture.light.size(); ++pixel)
    if (picture.light[pixel] > 0)
      integrals[2 * (pixel % picture.width) / picture.width] +=
          picture.values[next++] * std::pow(picture.pixel_size, 2);
  EXPECT_NEAR(integrals[0], top + sides / 2, 0.01);
  EXPECT_NEAR(integrals[1], sides / 2, 0.01);
}

TEST(Png, HasTheScalesEndsGreyBackgroundAndContours) {
  const Picture picture{5, 1, 1, 1, {}, {}, {255, 0, 255, 255, 255}, {0, 0.8, 1, NAN}};
  const std::string png = to_png(picture, {0, 1, 0.9});
  const std::size_t start = png.find("IDAT") + 4;
  std::vector<Bytef> row(16);
  uLongf size = row.size();
  ASSERT_EQ(uncompress(row.data(), &size, reinterpret_cast<const Bytef *>(&png[start]), png.size() - start),
            Z_OK);
  EXPECT_EQ(row, (std::vector<Bytef>{0, 68, 1, 84, 255, 255, 255, 20, 20, 20, 253, 231, 37, 190, 190, 190}));
  EXPECT_EQ(png.substr(png.size() - 8), "IEND\xae\x42\x60\x82");
}

TEST(Report, KeepsUsersTextAsText) {
  const std::string name = "<b>,\"x\"";
  ReportData data;
  data.title = data.summary.message = name;
  data.setup = {{name, name}};
  data.summary.warnings = {name};
  data.summary.probes = {{name, {}}};
  data.summary.timers = {{name, 1}};
  data.ecg = {name, {name, 1}, {0, 1}, {{name, {NAN, 1e308}}}};
  data.probes = {data.ecg};
  data.maps = {{name, {name, 1}, {1, 1, 1, 1, {1, 0}, {0, 1}, {255}, {0}}, true}};
  const std::string html = to_html(data);
  EXPECT_NE(html.find("&#60;b&#62;,&#34;x&#34;"), std::string::npos);
  for (const char *part : {"<b>", "\"x\"", "nan", "inf"})
    EXPECT_EQ(html.substr(0, html.find("base64,")).find(part), std::string::npos) << part;
  EXPECT_EQ(html.find("<b>"), std::string::npos);
}

TEST(Report, ThinsLongTracesButKeepsASpike) {
  Traces traces{"V", {"mV", 1e3}, std::vector<double>(20000), {}};
  std::vector<double> noise(traces.times.size());
  std::mt19937 random(1);
  for (std::size_t i = 0; i < noise.size(); ++i) {
    traces.times[i] = 1e-3 * i;
    noise[i] = std::uniform_real_distribution(0.0, 0.01)(random);
  }
  traces.curves.assign(100, {"probe", noise});
  traces.curves[0].second[12345] = 1;
  ReportData data;
  data.probes = {traces};
  const std::string html = to_html(data);
  EXPECT_LT(html.size(), 250000U);
  // 12345 / 19999 of the way from 60 to 944, and 0.05 / 1.1 of the way from 24 to 280.
  EXPECT_NE(html.find("L605.7 35.6L"), std::string::npos);
}

TEST(Report, LaysOutTwelveLeadsOnlyIfAllAreThere) {
  ReportData data;
  data.ecg.times = {0, 1};
  for (const char *name : {"I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"}) {
    EXPECT_EQ(to_html(data).find("class=\"leads\""), std::string::npos);
    data.ecg.curves.push_back({name, {0, 1}});
  }
  const std::string html = to_html(data);
  EXPECT_LT(html.find(">V4<"), html.find(">II<"));
}

} // namespace
} // namespace bidomain_dg
