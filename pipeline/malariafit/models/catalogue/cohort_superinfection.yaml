title: A cohort with superinfection
source: Plemmons (2006), MSc thesis, University of Central Florida, eq. 2.11
notes: >-
  As printed, the equations do not conserve people. Here those who clear one of two broods return to I.
time_unit: units of time

compartments:
  S: {initial: 1, meaning: susceptible share}
  I: {initial: 0, meaning: infected share}
  I_2: {initial: 0, meaning: share with two broods}
  R: {initial: 0, meaning: partly immune share}
infected: [I, I_2]

parameters:
  infection: {value: 0.5, unit: per unit of time, symbol: h, meaning: the given force of infection, source: Plemmons appendix E}
  reinfection: {value: 0.3, unit: per unit of time, symbol: h′, meaning: infection with a second brood, source: modelling choice}
  recovery: {value: 0.2, unit: per unit of time, symbol: ρ, meaning: recovery with no immunity, source: modelling choice}
  double_recovery: {value: 0.1, unit: per unit of time, symbol: ρ_2, meaning: recovery from two broods with no immunity, source: modelling choice}
  brood_loss: {value: 0.2, unit: per unit of time, symbol: ρ′, meaning: clearing one of two broods, source: modelling choice}
  full_immunity_gain: {value: 0.5, unit: per unit of time, symbol: r_∞, meaning: gain of partial immunity after long exposure, source: modelling choice}
  double_immunity_gain: {value: 0.5, unit: per unit of time, symbol: r_2∞, meaning: gain of partial immunity from two broods after long exposure, source: modelling choice}
  exposure: {value: 0.05, unit: per unit of time squared, symbol: σ, meaning: how fast the gain of immunity builds up, source: modelling choice}
  immune_period: {value: 2, minimum: 1.0e-9, unit: units of time, symbol: τ, meaning: how long immunity lasts without a new infection, source: modelling choice}

define:
  immunity_loss: x_over_expm1(infection * immune_period) / immune_period
  build_up: 1 - exp(-exposure * t^2)

flows:
  onset: {from: S, to: I, rate: infection * S}
  superinfections: {from: I, to: I_2, rate: reinfection * I}
  brood_losses: {from: I_2, to: I, rate: brood_loss * I_2}
  recoveries: {from: I, to: S, rate: recovery * I}
  double_recoveries: {from: I_2, to: S, rate: double_recovery * I_2}
  immunisations: {from: I, to: R, rate: full_immunity_gain * build_up * I}
  double_immunisations: {from: I_2, to: R, rate: double_immunity_gain * build_up * I_2}
  waning: {from: R, to: S, rate: immunity_loss * R}
