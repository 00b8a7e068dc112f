# The optimal control problem of Appiah et al. (2024), eq. 91-99. See docs/interventions.md.
# Minimise terminal_cost + the integral of (running_cost + weight * control^2 / 2, for each control).
format: 1

controls:
  prevention: {title: Prevention, lower: 0, upper: 0.5, weight: 400000}   # u1, with weight B1
  recovery: {title: Treatment, lower: 0, upper: 0.2, weight: 400000}      # u2, with weight B2
terminal_cost: I_h + I_v
running_cost: 0

# The paper gives neither a horizon nor a starting state, so both are modelling choices.
duration: 100
steps: 400

reference:
  model: seirs_si_control
  preset: ghana_2024
  set:
    hosts: human_recruitment / human_death + other_hosts   # K_h + m, as in eq. 91
    killing_share: 0.1
    treatment_access: 1
    S_h: 23.0e+6
    E_h: 5.0e+5
    I_h: 4.35e+6
    R_h: 3.5e+5
    S_v: 3.0e+5
    I_v: 6.0e+4
  variations:
    cost_of_control:
      B1 = B2 = 400,000: {}
      B1 = 400,000, B2 = 800,000: {weights: {recovery: 800000}}
      B1 = 800,000, B2 = 400,000: {weights: {prevention: 800000}}
      B1 = B2 = 800,000: {weights: {prevention: 800000, recovery: 800000}}
    killing_share:
      c = 0: {set: {killing_share: 0}}
      c = 0.1: {set: {killing_share: 0.1}}
      c = 0.2: {set: {killing_share: 0.2}}
    treatment_access:
      κ = 0.25: {set: {treatment_access: 0.25}}
      κ = 0.5: {set: {treatment_access: 0.5}}
      κ = 1: {set: {treatment_access: 1}}

# The same controls and costs from the end of this analysis's data. One schedule serves all its draws.
fitted:
  analysis: ghana_2017_vintage
  draws: 400
  optimised_draws: 32
