title: A cohort with partial and temporary immunity
source: Plemmons (2006), MSc thesis, University of Central Florida, eq. 2.9
notes: >-
  The temporarily immune have cleared the parasite; the partly immune have not.
time_unit: units of time

compartments:
  S: {initial: 1, meaning: susceptible share}
  I: {initial: 0, meaning: infected share}
  R: {initial: 0, meaning: partly immune share}
  W: {initial: 0, meaning: temporarily immune share}
infected: [I]

parameters:
  infection: {value: 0.5, unit: per unit of time, symbol: h, meaning: the given force of infection, source: Plemmons appendix E}
  recovery: {value: 0.2, unit: per unit of time, symbol: ρ, meaning: recovery with no immunity, source: modelling choice}
  immunity_gain: {value: 0.5, unit: per unit of time, symbol: r, meaning: gain of partial immunity, source: Plemmons appendix E}
  immune_period: {value: 2, minimum: 1.0e-9, unit: units of time, symbol: τ, meaning: how long immunity lasts without a new infection, source: modelling choice}
  temporary_gain: {value: 0.1, unit: per unit of time, symbol: p, meaning: gain of temporary immunity by the infected, source: modelling choice}
  clearance: {value: 0.1, unit: per unit of time, symbol: s, meaning: passage from partial to temporary immunity, source: modelling choice}
  temporary_loss: {value: 0.3, unit: per unit of time, symbol: ν, meaning: loss of temporary immunity, source: modelling choice}

define:
  immunity_loss: x_over_expm1(infection * immune_period) / immune_period

flows:
  onset: {from: S, to: I, rate: infection * S}
  recoveries: {from: I, to: S, rate: recovery * I}
  immunisations: {from: I, to: R, rate: immunity_gain * I}
  waning: {from: R, to: S, rate: immunity_loss * R}
  cures: {from: I, to: W, rate: temporary_gain * I}
  clearances: {from: R, to: W, rate: clearance * R}
  temporary_waning: {from: W, to: S, rate: temporary_loss * W}
