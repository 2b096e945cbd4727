// A deal.II finite element with Dubiner's orthonormal basis on simplices.
#pragma once

#include <bidomain_dg/fem/dense.h>
#include <bidomain_dg/fem/dubiner.h>

#include <deal.II/base/scalar_polynomials_base.h>
#include <deal.II/fe/fe_poly.h>

namespace bidomain_dg {

template <int dim>
Point to_point(const dealii::Tensor<1, dim> &source) {
  Point point;
  for (unsigned a = 0; a < dim; ++a)
    point[a] = source[a];
  return point;
}

template <int dim>
dealii::Point<dim> from_point(const Point &source) {
  dealii::Point<dim> point;
  for (unsigned a = 0; a < dim; ++a)
    point[a] = source[a];
  return point;
}

/// Function j is the sum over i of combination(i, j) times Dubiner's function i.
template <int dim>
class DubinerPolynomials : public dealii::ScalarPolynomialsBase<dim> {
  template <int rank>
  using Tensor = dealii::Tensor<rank, dim>;
  using UnitPoint = dealii::Point<dim>;

public:
  DubinerPolynomials(unsigned degree, Matrix combination)
      : dealii::ScalarPolynomialsBase<dim>(degree, combination.columns), basis_(dim, degree),
        combination_(std::move(combination)) {}

  void evaluate(const UnitPoint &point, std::vector<double> &values, std::vector<Tensor<1>> &gradients,
                std::vector<Tensor<2>> &second, std::vector<Tensor<3>> &third,
                std::vector<Tensor<4>> &fourth) const override {
    AssertThrow(second.empty() && third.empty() && fourth.empty(), dealii::ExcNotImplemented());
    std::vector<double> modes(basis_.size());
    std::vector<Point> slopes(basis_.size());
    basis_.evaluate(to_point<dim>(point), modes.data(), slopes.data());
    for (unsigned j = 0; j < this->n(); ++j) {
      double value = 0;
      Point slope;
      for (unsigned i = 0; i < basis_.size(); ++i) {
        value += combination_(i, j) * modes[i];
        slope += combination_(i, j) * slopes[i];
      }
      if (!values.empty())
        values[j] = value;
      if (!gradients.empty())
        gradients[j] = from_point<dim>(slope);
    }
  }

  double compute_value(unsigned i, const UnitPoint &point) const override { return at(point).first[i]; }
  Tensor<1> compute_grad(unsigned i, const UnitPoint &point) const override { return at(point).second[i]; }
  Tensor<1> compute_1st_derivative(unsigned i, const UnitPoint &point) const override {
    return compute_grad(i, point);
  }
  Tensor<2> compute_grad_grad(unsigned, const UnitPoint &) const override { return refuse<2>(); }
  Tensor<2> compute_2nd_derivative(unsigned, const UnitPoint &) const override { return refuse<2>(); }
  Tensor<3> compute_3rd_derivative(unsigned, const UnitPoint &) const override { return refuse<3>(); }
  Tensor<4> compute_4th_derivative(unsigned, const UnitPoint &) const override { return refuse<4>(); }

  std::string name() const override { return "DubinerPolynomials"; }
  std::unique_ptr<dealii::ScalarPolynomialsBase<dim>> clone() const override {
    return std::make_unique<DubinerPolynomials>(*this);
  }

private:
  std::pair<std::vector<double>, std::vector<Tensor<1>>> at(const UnitPoint &point) const {
    std::vector<double> values(this->n());
    std::vector<Tensor<1>> gradients(this->n());
    std::vector<Tensor<2>> second;
    std::vector<Tensor<3>> third;
    std::vector<Tensor<4>> fourth;
    evaluate(point, values, gradients, second, third, fourth);
    return {values, gradients};
  }

  template <int rank>
  static Tensor<rank> refuse() {
    throw std::logic_error("the Dubiner element has first derivatives only");
  }

  DubinerBasis basis_;
  Matrix combination_;
};

/// The discontinuous element of degree p on triangles and tetrahedra. With the identity as `combination` its
/// basis is Dubiner's, and with nodal_to_modal() it is Lagrange's.
template <int dim>
class FE_Dubiner : public dealii::FE_Poly<dim> {
public:
  FE_Dubiner(unsigned degree, const Matrix &combination)
      : dealii::FE_Poly<dim>(
            DubinerPolynomials<dim>(degree, combination),
            dealii::FiniteElementData<dim>(dofs_per_object(combination.columns),
                                           dealii::ReferenceCells::get_simplex<dim>(), 1, degree,
                                           dealii::FiniteElementData<dim>::L2),
            std::vector<bool>(combination.columns, true),
            std::vector<dealii::ComponentMask>(combination.columns, dealii::ComponentMask(1, true))),
        combination_(combination) {}

  std::string get_name() const override {
    return "FE_Dubiner<" + std::to_string(dim) + ">(" + std::to_string(this->degree) + ")";
  }

  std::unique_ptr<dealii::FiniteElement<dim>> clone() const override {
    return std::make_unique<FE_Dubiner>(this->degree, combination_);
  }

  std::pair<dealii::Table<2, bool>, std::vector<unsigned>> get_constant_modes() const override {
    const Matrix coefficients = inverse(combination_);
    dealii::Table<2, bool> modes(1, coefficients.rows);
    for (unsigned i = 0; i < coefficients.rows; ++i)
      modes(0, i) = std::abs(coefficients(i, 0)) > 1e-10;
    return {modes, {0}};
  }

private:
  static std::vector<unsigned> dofs_per_object(unsigned n_dofs) {
    std::vector<unsigned> counts(dim + 1);
    counts[dim] = n_dofs;
    return counts;
  }

  Matrix combination_;
};

} // namespace bidomain_dg
