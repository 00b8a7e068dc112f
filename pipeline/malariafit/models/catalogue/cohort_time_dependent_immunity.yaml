title: A cohort whose immunity builds up with time
source: Plemmons (2006), MSc thesis, University of Central Florida, eq. 2.7 and 2.8
notes: >-
  The thesis prints γh where it means the function γ(h) of eq. 2.4, which is used here.
time_unit: units of time

compartments:
  S: {initial: 1, meaning: susceptible share}
  I: {initial: 0, meaning: infected share}
  R: {initial: 0, meaning: partly immune share}
infected: [I]

parameters:
  infection: {value: 0.5, unit: per unit of time, symbol: h, meaning: the given force of infection, source: Plemmons appendix E}
  recovery: {value: 0.2, unit: per unit of time, symbol: ρ, meaning: recovery with no immunity, source: modelling choice}
  full_immunity_gain: {value: 0.5, unit: per unit of time, symbol: r_∞, meaning: gain of partial immunity after long exposure, source: modelling choice}
  exposure: {value: 0.05, unit: per unit of time squared, symbol: σ, meaning: how fast the gain of immunity builds up, source: modelling choice}
  immune_period: {value: 2, minimum: 1.0e-9, unit: units of time, symbol: τ, meaning: how long immunity lasts without a new infection, source: modelling choice}

define:
  immunity_loss: x_over_expm1(infection * immune_period) / immune_period
  build_up: 1 - exp(-exposure * t^2)

flows:
  onset: {from: S, to: I, rate: infection * S}
  recoveries: {from: I, to: S, rate: recovery * I}
  immunisations: {from: I, to: R, rate: full_immunity_gain * build_up * I}
  waning: {from: R, to: S, rate: immunity_loss * R}
