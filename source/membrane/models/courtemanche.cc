#include "models.h"

namespace bidomain_dg::models {

namespace {

/// x / (1 - exp(-x / slope))
Expr ramp(Expr x, double slope) {
  return -x / expm1(-x / slope);
}

/// The human atrial cell of Courtemanche, Ramirez and Nattel (1998), in mV, ms and mM.
class Courtemanche {
public:
  Equations build() {
    model_.name = "Courtemanche 1998";
    model_.initial_V = -81.18;
    const Expr I_Na = sodium_currents(), I_K = potassium_currents(), I_CaL = l_type_current();
    const Expr I_NaK = sodium_pump(), I_NaCa = exchanger();
    const Expr I_pCa =
        current("I_pCa", model_.add_parameter("I_pCa_max", "pA/pF", 0.275) * Ca_i / (0.0005 + Ca_i));
    const Expr I_bCa =
        current("I_bCa", conductance("g_bCa", 0.001131) * (V - nernst("E_Ca", 2, Ca_o / Ca_i)));
    model_.dV_dt = -current("I_ion", I_Na + I_K + I_CaL + I_NaK + I_NaCa + I_pCa + I_bCa);
    const Expr per_current = C_cell / (F * V_i);
    model_.set_derivative(Na_i, -per_current * (3 * I_NaK + 3 * I_NaCa + I_Na));
    model_.set_derivative(K_i, per_current * (2 * I_NaK - I_K));
    calcium_cycle(per_current / 2 * (2 * I_NaCa - I_pCa - I_CaL - I_bCa),
                  C_cell / (2 * F) * (0.5 * I_CaL - 0.2 * I_NaCa));
    return model_;
  }

private:
  Expr conductance(const char *name, double value) { return model_.add_parameter(name, "nS/pF", value); }
  Expr millimolar(const char *name, double value) { return model_.add_parameter(name, "mM", value); }
  Expr current(const char *name, Expr value) { return model_.add_output(name, "pA/pF", value); }
  Expr nernst(const char *name, double valence, Expr ratio) {
    return model_.add_output(name, "mV", RT_F / valence * log(ratio));
  }

  Expr sodium_currents() {
    const Expr m = add_rate_gate(model_, "m", 2.908e-3, 0.32 * ramp(V + 47.13, 10), 0.08 * exp(-V / 11));
    const Expr low = V < -40;
    const Expr h = add_rate_gate(
        model_, "h", 0.9649, select(low, 0.135 * exp(-(V + 80) / 6.8), 0),
        select(low, 3.56 * exp(0.079 * V) + 3.1e5 * exp(0.35 * V), sigmoid(-10.66, 11.1) / 0.13));
    const Expr alpha_j = -(127140 * exp(0.2444 * V) + 3.474e-5 * exp(-0.04391 * V)) * (V + 37.78) /
                         (1 + exp(0.311 * (V + 79.23)));
    const Expr beta_j = select(low, 0.1212 * exp(-0.01052 * V) / (1 + exp(-0.1378 * (V + 40.14))),
                               0.3 * exp(-2.535e-7 * V) * sigmoid(-32, 10));
    const Expr j = add_rate_gate(model_, "j", 0.9775, select(low, alpha_j, 0), beta_j);
    const Expr E_Na = nernst("E_Na", 1, Na_o / Na_i);
    const Expr I_Na = current("I_Na", conductance("g_Na", 7.8) * pow(m, 3) * h * j * (V - E_Na));
    return I_Na + current("I_bNa", conductance("g_bNa", 0.0006744375) * (V - E_Na));
  }

  Expr potassium_currents() {
    const Expr driving_force = V - nernst("E_K", 1, K_o / K_i), K_Q10 = model_.add_parameter("K_Q10", "1", 3);
    const Expr I_K1 = current("I_K1", conductance("g_K1", 0.09) * sigmoid(-80, -1 / 0.07) * driving_force);

    const Expr activation =
        0.65 / (exp(-(V + 10) / 8.5) + exp(-(V - 30) / 59)) + 0.65 / (2.5 + exp((V + 82) / 17));
    const Expr oa = model_.add_gate("oa", 3.043e-2, sigmoid(-20.47, 17.54), 1 / (K_Q10 * activation));
    const Expr oi_rate = 1 / (18.53 + exp((V + 113.7) / 10.95)) + 1 / (35.56 + exp(-(V + 1.26) / 7.44));
    const Expr oi = model_.add_gate("oi", 0.9992, sigmoid(-43.1, -5.3), 1 / (K_Q10 * oi_rate));
    const Expr I_to = current("I_to", conductance("g_to", 0.1652) * pow(oa, 3) * oi * driving_force);

    const Expr ua = model_.add_gate("ua", 4.966e-3, sigmoid(-30.3, 9.6), 1 / (K_Q10 * activation));
    const Expr ui_rate = 1 / (21 + exp(-(V - 185) / 28)) + exp((V - 158) / 16);
    const Expr ui = model_.add_gate("ui", 0.9986, sigmoid(99.45, -27.48), 1 / (K_Q10 * ui_rate));
    const Expr g_Kur = conductance("g_Kur", 0.005) * (1 + 10 * sigmoid(15, 13));
    const Expr I_Kur = current("I_Kur", g_Kur * pow(ua, 3) * ui * driving_force);

    const Expr xr_rate = 0.0003 * ramp(V + 14.1, 5) + 7.3898e-5 * ramp(3.3328 - V, 5.1237);
    const Expr xr = model_.add_gate("xr", 3.296e-5, sigmoid(-14.1, 6.5), 1 / xr_rate);
    const Expr I_Kr =
        current("I_Kr", conductance("g_Kr", 0.029411765) * xr * sigmoid(-15, -22.4) * driving_force);

    const Expr xs_rate = 4e-5 * ramp(V - 19.9, 17) + 3.5e-5 * ramp(19.9 - V, 9);
    const Expr xs = model_.add_gate("xs", 1.869e-2, sqrt(sigmoid(19.9, 12.7)), 0.5 / xs_rate);
    return I_K1 + I_to + I_Kur + I_Kr +
           current("I_Ks", conductance("g_Ks", 0.12941176) * square(xs) * driving_force);
  }

  Expr l_type_current() {
    const Expr d =
        model_.add_gate("d", 1.367e-4, sigmoid(-10, 8), sigmoid(-10, 6.24) / (0.035 * ramp(V + 10, 6.24)));
    const Expr f = model_.add_gate("f", 0.9996, sigmoid(-28, -6.9),
                                   9 / (0.0197 * exp(-square(0.0337 * (V + 10))) + 0.02));
    const Expr f_Ca = model_.add_gate("f_Ca", 0.7755, 1 / (1 + Ca_i / 0.00035), 2);
    return current("I_CaL", conductance("g_CaL", 0.12375) * d * f * f_Ca * (V - 65));
  }

  Expr sodium_pump() {
    const Expr sigma = expm1(Na_o / 67.3) / 7, I_max = model_.add_parameter("I_NaK_max", "pA/pF", 0.59933874);
    const Expr f_NaK = 1 / (1 + 0.1245 * exp(-0.1 * V / RT_F) + 0.0365 * sigma * exp(-V / RT_F));
    const Expr K_mNai = millimolar("K_mNai", 10), K_mKo = millimolar("K_mKo", 1.5);
    return current("I_NaK", I_max * f_NaK / (1 + pow(K_mNai / Na_i, 1.5)) * K_o / (K_o + K_mKo));
  }

  Expr exchanger() {
    const Expr I_max = model_.add_parameter("I_NaCa_max", "pA/pF", 1600);
    const Expr K_mNa = millimolar("K_mNa", 87.5), K_mCa = millimolar("K_mCa", 1.38);
    const Expr k_sat = model_.add_parameter("k_sat", "1", 0.1),
               gamma = model_.add_parameter("gamma", "1", 0.35);
    const Expr forward = exp((gamma - 1) * V / RT_F);
    const Expr turnover = exp(gamma * V / RT_F) * pow(Na_i, 3) * Ca_o - forward * pow(Na_o, 3) * Ca_i;
    return current("I_NaCa", I_max * turnover /
                                 ((pow(K_mNa, 3) + pow(Na_o, 3)) * (K_mCa + Ca_o) * (1 + k_sat * forward)));
  }

  /// The calcium that a buffer binds for each unit that stays free.
  Expr bound_share(Expr calcium, const std::string &buffer, double total, double affinity) {
    const Expr K = model_.add_parameter("K_m" + buffer, "mM", affinity);
    return model_.add_parameter(buffer + "_max", "mM", total) * K / square(calcium + K);
  }

  void calcium_cycle(Expr membrane_influx, Expr trigger_efflux) {
    const Expr Ca_up = model_.add_state("Ca_up", "mM", 1.488),
               Ca_rel = model_.add_state("Ca_rel", "mM", 1.488);
    const Expr u = model_.add_state("u", "1", 0), v = model_.add_state("v", "1", 1);
    const Expr w = model_.add_gate("w", 0.9992, sigmoid(40, -17),
                                   6 / ((1 + 0.3 * exp(-(V - 7.9) / 5)) * ramp(V - 7.9, 5)));
    const Expr V_rel = 0.0048 * V_cell, V_up = 0.0552 * V_cell,
               k_rel = model_.add_parameter("k_rel", "1/ms", 30);
    const Expr I_rel = model_.add_output("I_rel", "mM/ms", k_rel * square(u) * v * w * (Ca_rel - Ca_i));
    const Expr Fn = 1e-12 * (V_rel * I_rel - trigger_efflux);
    const auto above = [&](double threshold) { return 1 / (1 + exp(-(Fn - threshold) / 13.67e-16)); };
    model_.set_derivative(u, (above(3.4175e-13) - u) / 8);
    model_.set_derivative(v, (1 - above(6.835e-14) - v) / (1.91 + 2.09 * above(3.4175e-13)));

    const Expr I_up_max = model_.add_parameter("I_up_max", "mM/ms", 0.005);
    const Expr I_up = model_.add_output("I_up", "mM/ms", I_up_max / (1 + millimolar("K_up", 0.00092) / Ca_i));
    const Expr I_leak =
        model_.add_output("I_up_leak", "mM/ms", I_up_max * Ca_up / millimolar("Ca_up_max", 15));
    const Expr I_tr =
        model_.add_output("I_tr", "mM/ms", (Ca_up - Ca_rel) / model_.add_parameter("tau_tr", "ms", 180));
    const Expr troponin = bound_share(Ca_i, "Trpn", 0.07, 0.0005),
               calmodulin = bound_share(Ca_i, "Cmdn", 0.05, 0.00238);
    model_.set_derivative(Ca_i, (membrane_influx + (V_up * (I_leak - I_up) + V_rel * I_rel) / V_i) /
                                    (1 + troponin + calmodulin));
    model_.set_derivative(Ca_up, I_up - I_leak - I_tr * V_rel / V_up);
    model_.set_derivative(Ca_rel, (I_tr - I_rel) / (1 + bound_share(Ca_rel, "Csqn", 10, 0.8)));
  }

  Equations model_;
  const Expr V = Equations::V(), F = 96.4867, RT_F = 8.3143 * model_.add_parameter("T", "K", 310) / F;
  const Expr C_cell = model_.add_parameter("C_cell", "pF", 100);
  const Expr V_cell = model_.add_parameter("V_cell", "um^3", 20100), V_i = 0.68 * V_cell;
  const Expr K_o = millimolar("K_o", 5.4), Na_o = millimolar("Na_o", 140), Ca_o = millimolar("Ca_o", 1.8);
  const Expr K_i = model_.add_state("K_i", "mM", 139), Na_i = model_.add_state("Na_i", "mM", 11.17);
  const Expr Ca_i = model_.add_state("Ca_i", "mM", 1.013e-4);
};

} // namespace

std::vector<Equations> courtemanche() {
  return {Courtemanche().build()};
}

} // namespace bidomain_dg::models
