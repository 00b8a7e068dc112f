title: A cohort whose immunity depends on exposure
source: Plemmons (2006), MSc thesis, University of Central Florida, eq. 2.4 and 2.5
notes: >-
  Immunity is lost only after a spell with no new infection, so it lasts longer where infection is common.
time_unit: units of time

compartments:
  S: {initial: 1, meaning: susceptible share}
  I: {initial: 0, meaning: infected share}
  R: {initial: 0, meaning: partly immune share}
infected: [I]

parameters:
  infection: {value: 0.5, unit: per unit of time, symbol: h, meaning: the given force of infection, source: Plemmons appendix E}
  recovery: {value: 0.2, unit: per unit of time, symbol: ρ, meaning: recovery with no immunity, source: modelling choice}
  immunity_gain: {value: 0.5, unit: per unit of time, symbol: r, meaning: gain of partial immunity, source: Plemmons appendix E}
  immune_period: {value: 2, minimum: 1.0e-9, unit: units of time, symbol: τ, meaning: how long immunity lasts without a new infection, source: modelling choice}

define:
  immunity_loss: x_over_expm1(infection * immune_period) / immune_period

flows:
  onset: {from: S, to: I, rate: infection * S}
  recoveries: {from: I, to: S, rate: recovery * I}
  immunisations: {from: I, to: R, rate: immunity_gain * I}
  waning: {from: R, to: S, rate: immunity_loss * R}
