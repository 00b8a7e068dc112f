title: A cohort with lasting immunity
source: Plemmons (2006), MSc thesis, University of Central Florida, eq. 2.1
notes: >-
  The force of infection is given, so a cohort model has no R0.
time_unit: units of time

compartments:
  S: {initial: 1, meaning: susceptible share}
  I: {initial: 0, meaning: infected share}
  R: {initial: 0, meaning: partly immune share}
infected: [I]

parameters:
  infection: {value: 0.5, unit: per unit of time, symbol: h, meaning: the given force of infection, source: Plemmons appendix E}
  immunity_gain: {value: 0.5, unit: per unit of time, symbol: r, meaning: gain of partial immunity, source: Plemmons appendix E}

flows:
  onset: {from: S, to: I, rate: infection * S}
  immunisations: {from: I, to: R, rate: immunity_gain * I}

presets:
  plemmons_2006: {source: Plemmons appendix E, duration: 50, set: {infection: 0.5, immunity_gain: 0.5}}
