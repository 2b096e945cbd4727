#include "models.h"

#include <array>

namespace bidomain_dg::models {

namespace {

enum Layer { epi, endo, M };

/// ten Tusscher and Panfilov (2006), in mV, ms and mM. The initial states are those of its CellML editions;
/// the epicardial one is also that of the benchmark of Niederer et al. (2011).
class TenTusscher {
public:
  TenTusscher(const std::string &name, Layer layer) : layer_(layer) {
    model_.name = "ten Tusscher 2006 " + name;
    model_.initial_V = by_layer({-85.23, -86.709, -85.423});
  }

  Equations build() {
    const Expr I_K = potassium_currents(), I_Na = sodium_currents(), I_CaL = l_type_current();
    const Expr I_NaK = sodium_pump(), I_NaCa = exchanger();
    const Expr E_Ca = model_.add_output("E_Ca", "mV", RT_F / 2 * log(Ca_o / Ca_i));
    const Expr I_bCa = current("I_bCa", conductance("g_bCa", 0.000592) * (V - E_Ca));
    const Expr g_pCa = parameter("g_pCa", "pA/pF", 0.1238);
    const Expr I_pCa = current("I_pCa", g_pCa * Ca_i / (Ca_i + parameter("K_pCa", "mM", 0.0005)));
    model_.dV_dt = -current("I_ion", I_K + I_Na + I_CaL + I_NaK + I_NaCa + (I_bCa + I_pCa));
    model_.set_derivative(Na_i, -(I_Na + 3 * I_NaK + 3 * I_NaCa) * C_cell / (V_c * F));
    model_.set_derivative(K_i, -(I_K - 2 * I_NaK) * C_cell / (V_c * F));
    calcium_cycle(I_CaL, I_bCa + I_pCa - 2 * I_NaCa);
    return model_;
  }

private:
  using ByLayer = std::array<double, 3>;
  double by_layer(ByLayer values) const { return values[layer_]; }
  Expr parameter(const char *name, const char *unit, double value) {
    return model_.add_parameter(name, unit, value);
  }
  Expr conductance(const char *name, double value) { return parameter(name, "nS/pF", value); }
  Expr current(const char *name, Expr value) { return model_.add_output(name, "pA/pF", value); }
  Expr concentration(const char *name, ByLayer initial) {
    return model_.add_state(name, "mM", by_layer(initial));
  }
  Expr gate(const char *name, ByLayer initial, Expr steady, Expr tau) {
    return model_.add_gate(name, by_layer(initial), steady, tau);
  }
  Expr bell(double centre, double width) const { return exp(-square(V - centre) / width); }

  Expr potassium_currents() {
    const Expr driving_force = V - model_.add_output("E_K", "mV", RT_F * log(K_o / K_i));
    const Expr alpha_K1 = 0.1 / (1 + exp(0.06 * (driving_force - 200)));
    const Expr beta_K1 = (3 * exp(0.0002 * (driving_force + 100)) + exp(0.1 * (driving_force - 10))) /
                         (1 + exp(-0.5 * driving_force));
    const Expr I_K1 = current("I_K1", conductance("g_K1", 5.405) * sqrt(K_o / 5.4) * alpha_K1 /
                                          (alpha_K1 + beta_K1) * driving_force);

    const Expr Xr1 = gate("Xr1", {0.00621, 0.00448, 0.0165}, sigmoid(-26, 7),
                          450 * sigmoid(-45, 10) * 6 * sigmoid(-30, -11.5));
    const Expr Xr2 = gate("Xr2", {0.4712, 0.476, 0.473}, sigmoid(-88, -24),
                          3 * sigmoid(-60, 20) * 1.12 * sigmoid(60, -20));
    const Expr I_Kr =
        current("I_Kr", conductance("g_Kr", 0.153) * sqrt(K_o / 5.4) * Xr1 * Xr2 * driving_force);

    const Expr Xs = gate("Xs", {0.0095, 0.0087, 0.0174}, sigmoid(-5, 14),
                         1400 * sqrt(sigmoid(5, 6)) * sigmoid(35, -15) + 80);
    const Expr p_KNa = parameter("p_KNa", "1", 0.03);
    const Expr E_Ks =
        model_.add_output("E_Ks", "mV", RT_F * log((K_o + p_KNa * Na_o) / (K_i + p_KNa * Na_i)));
    const Expr I_Ks =
        current("I_Ks", conductance("g_Ks", by_layer({0.392, 0.392, 0.098})) * square(Xs) * (V - E_Ks));

    const Expr s =
        gate("s", {0.999998, 0.3212, 0.999998}, sigmoid(layer_ == endo ? -28 : -20, -5),
             layer_ == endo ? 1000 * bell(-67, 1000) + 8 : 85 * bell(-45, 320) + 5 * sigmoid(20, -5) + 3);
    const Expr r = gate("r", {2.42e-8, 2.235e-8, 2.347e-8}, sigmoid(20, 6), 9.5 * bell(-40, 1800) + 0.8);
    const Expr I_to =
        current("I_to", conductance("g_to", by_layer({0.294, 0.073, 0.294})) * r * s * driving_force);

    return I_K1 + I_Kr + I_Ks + I_to +
           current("I_pK", conductance("g_pK", 0.0146) * sigmoid(25, 5.98) * driving_force);
  }

  Expr sodium_currents() {
    const Expr m = gate("m", {0.00172, 0.00155, 0.00165}, square(sigmoid(-56.86, 9.03)),
                        sigmoid(-60, 5) * 0.1 * (sigmoid(-35, -5) + sigmoid(50, -200)));
    const Expr available = square(sigmoid(-71.55, -7.43));
    const Expr h_rate =
        select(V < -40, 0.057 * exp(-(V + 80) / 6.8) + 2.7 * exp(0.079 * V) + 3.1e5 * exp(0.3485 * V),
               0.77 / 0.13 * sigmoid(-10.66, 11.1));
    const Expr h = gate("h", {0.7444, 0.7573, 0.749}, available, 1 / h_rate);
    const Expr alpha_j =
        (-25428 * exp(0.2444 * V) - 6.948e-6 * exp(-0.04391 * V)) * (V + 37.78) * sigmoid(-79.23, -1 / 0.311);
    const Expr j_rate = select(V < -40, alpha_j + 0.02424 * exp(-0.01052 * V) * sigmoid(-40.14, 1 / 0.1378),
                               0.6 * exp(0.057 * V) * sigmoid(-32, 10));
    const Expr j = gate("j", {0.7045, 0.7225, 0.6788}, available, 1 / j_rate);

    const Expr driving_force = V - model_.add_output("E_Na", "mV", RT_F * log(Na_o / Na_i));
    const Expr I_Na = current("I_Na", conductance("g_Na", 14.838) * pow(m, 3) * h * j * driving_force);
    return I_Na + current("I_bNa", conductance("g_bNa", 0.00029) * driving_force);
  }

  Expr l_type_current() {
    const Expr d = gate("d", {3.373e-5, 3.164e-5, 3.288e-5}, sigmoid(-8, 7.5),
                        (1.4 * sigmoid(-35, 13) + 0.25) * 1.4 * sigmoid(-5, -5) + sigmoid(50, 20));
    const Expr f = gate("f", {0.7888, 0.8009, 0.7026}, sigmoid(-20, -7),
                        1102.5 * bell(-27, 225) + 200 * sigmoid(13, 10) + 180 * sigmoid(-30, -10) + 20);
    const Expr f2 = gate("f2", {0.9755, 0.9778, 0.9526}, 0.67 * sigmoid(-35, -7) + 0.33,
                         562 * bell(-27, 240) + 31 * sigmoid(25, 10) + 80 * sigmoid(-30, -10));
    const Expr unbound = 1 / (1 + square(Ca_ss / 0.05));
    const Expr fCass = gate("fCass", {0.9953, 0.9953, 0.9942}, 0.6 * unbound + 0.4, 80 * unbound + 2);
    const Expr z = 2 * (V - 15) / RT_F;
    return current("I_CaL", parameter("g_CaL", "cm^3/uF/ms", 3.98e-5) * d * f * f2 * fCass * 2 * F * z /
                                expm1(z) * (0.25 * Ca_ss * exp(z) - Ca_o));
  }

  Expr sodium_pump() {
    const Expr P_NaK = parameter("P_NaK", "pA/pF", 2.724);
    const Expr K_mK = parameter("K_mK", "mM", 1), K_mNa = parameter("K_mNa", "mM", 40);
    return current("I_NaK", P_NaK * K_o / (K_o + K_mK) * Na_i / (Na_i + K_mNa) /
                                (1 + 0.1245 * exp(-0.1 * V / RT_F) + 0.0353 * exp(-V / RT_F)));
  }

  Expr exchanger() {
    const Expr k_NaCa = parameter("k_NaCa", "pA/pF", 1000), k_sat = parameter("k_sat", "1", 0.1);
    const Expr alpha = parameter("alpha", "1", 2.5), gamma = parameter("gamma", "1", 0.35);
    const Expr K_mCa = parameter("K_mCa", "mM", 1.38), K_mNai = parameter("K_mNai", "mM", 87.5);
    const Expr outward = exp(gamma * V / RT_F), inward = exp((gamma - 1) * V / RT_F);
    return current("I_NaCa", k_NaCa * (outward * pow(Na_i, 3) * Ca_o - inward * pow(Na_o, 3) * Ca_i * alpha) /
                                 ((pow(K_mNai, 3) + pow(Na_o, 3)) * (K_mCa + Ca_o) * (1 + k_sat * inward)));
  }

  Expr ryanodine_release() {
    const Expr R = model_.add_state("R_prime", "1", by_layer({0.9073, 0.9068, 0.8978}));
    const Expr max_sr = parameter("max_sr", "1", 2.5), min_sr = parameter("min_sr", "1", 1);
    const Expr k_casr = max_sr - (max_sr - min_sr) / (1 + square(parameter("EC", "mM", 1.5) / Ca_SR));
    const Expr opening = parameter("k1_prime", "1/mM^2/ms", 0.15) * square(Ca_ss);
    const Expr k2 = parameter("k2_prime", "1/mM/ms", 0.045) * k_casr;
    const Expr k3 = parameter("k3", "1/ms", 0.06), k4 = parameter("k4", "1/ms", 0.005);
    model_.set_derivative(R, k4 - (k2 * Ca_ss + k4) * R);
    const Expr open = opening * R / (k3 * k_casr + opening);
    return model_.add_output("I_rel", "mM/ms", parameter("V_rel", "1/ms", 0.102) * open * (Ca_SR - Ca_ss));
  }

  /// The share of a calcium flux that the buffer leaves free.
  Expr free_share(Expr calcium, const std::string &space, double total, double affinity) {
    const Expr buffer = model_.add_parameter("Buf_" + space, "mM", total);
    const Expr K = model_.add_parameter("K_buf_" + space, "mM", affinity);
    return 1 / (1 + buffer * K / square(calcium + K));
  }

  void calcium_cycle(Expr I_CaL, Expr other_currents) {
    const auto flux = [&](const char *name, Expr value) { return model_.add_output(name, "mM/ms", value); };
    const Expr I_rel = ryanodine_release(), Vmax_up = parameter("Vmax_up", "mM/ms", 0.006375);
    const Expr I_up = flux("I_up", Vmax_up / (1 + square(parameter("K_up", "mM", 0.00025) / Ca_i)));
    const Expr I_leak = flux("I_leak", parameter("V_leak", "1/ms", 0.00036) * (Ca_SR - Ca_i));
    const Expr I_xfer = flux("I_xfer", parameter("V_xfer", "1/ms", 0.0038) * (Ca_ss - Ca_i));
    const Expr V_sr = parameter("V_sr", "nL", 0.001094), V_ss = parameter("V_ss", "nL", 0.00005468);
    model_.set_derivative(
        Ca_i, free_share(Ca_i, "c", 0.2, 0.001) *
                  ((I_leak - I_up) * V_sr / V_c + I_xfer - other_currents * C_cell / (2 * V_c * F)));
    model_.set_derivative(Ca_SR, free_share(Ca_SR, "sr", 10, 0.3) * (I_up - I_leak - I_rel));
    model_.set_derivative(Ca_ss, free_share(Ca_ss, "ss", 0.4, 0.00025) *
                                     (I_rel * V_sr - I_xfer * V_c - I_CaL * C_cell / (2 * F)) / V_ss);
  }

  Equations model_;
  Layer layer_;
  const Expr V = Equations::V(), F = 96485.3415, RT_F = 8314.472 * parameter("T", "K", 310) / F;
  const Expr C_cell = parameter("C_cell", "nF", 0.185), V_c = parameter("V_c", "nL", 0.016404);
  const Expr K_o = parameter("K_o", "mM", 5.4), Na_o = parameter("Na_o", "mM", 140),
             Ca_o = parameter("Ca_o", "mM", 2);
  const Expr K_i = concentration("K_i", {136.89, 138.4, 138.52});
  const Expr Na_i = concentration("Na_i", {8.604, 10.355, 10.132});
  const Expr Ca_i = concentration("Ca_i", {0.000126, 0.00013, 0.000153});
  const Expr Ca_SR = concentration("Ca_SR", {3.64, 3.715, 4.272});
  const Expr Ca_ss = concentration("Ca_ss", {0.00036, 0.00036, 0.00042});
};

} // namespace

std::vector<Equations> ten_tusscher() {
  return {TenTusscher("epi", epi).build(), TenTusscher("endo", endo).build(), TenTusscher("M", M).build()};
}

} // namespace bidomain_dg::models
