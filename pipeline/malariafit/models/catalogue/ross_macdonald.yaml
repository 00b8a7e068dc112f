title: The Ross-Macdonald model, with three laws of recovery
source: Ankomah (2012), MSc thesis, KNUST, eq. 1.1-1.3
notes: >-
  Written in shares. Every bite on an infectious human infects the mosquito. Under the laws of Dietz and of
  Macdonald, further infections slow recovery; the three laws share one R0.

compartments:
  S_h: {initial: 0.99, meaning: uninfected share of humans}
  I_h: {initial: 0.01, meaning: infected share of humans}
  S_v: {initial: 1, meaning: uninfected share of mosquitoes}
  I_v: {initial: 0, meaning: infected share of mosquitoes}
infected: [I_h, I_v]
populations: {humans: [S_h, I_h], mosquitoes: [S_v, I_v]}

parameters:
  mosquitoes_per_human: {value: 16356000 / 2906000, unit: ratio, symbol: M/N, meaning: female mosquitoes for each human, source: Ankomah tables 4.3 and 4.4}
  biting: {value: 0.4, unit: per day, symbol: a, meaning: bites on humans by one mosquito, source: &thesis Ankomah table 4.5}
  mosquito_to_human: {value: 0.0655, maximum: 1, unit: probability, symbol: b, meaning: chance that an infectious bite infects a human, source: *thesis}
  recovery: {value: 1/7, unit: per day, symbol: γ, meaning: recovery when there is no further infection, source: *thesis}
  mosquito_death: {value: 1/25, unit: per day, symbol: μ, meaning: "mosquito deaths, and the births that balance them", source: *thesis}
  imported: {value: 0, unit: per person-year, meaning: infections caught elsewhere by a susceptible person, source: "not in the paper; none unless an analysis or a scenario sets it"}
importation: imported

define:
  inoculation: biting * mosquito_to_human * mosquitoes_per_human * I_v
  clearance: recovery

flows:
  onset: {from: S_h, to: I_h, rate: inoculation * S_h + imported / 365.25 * S_h, infection: true}
  recoveries: {from: I_h, to: S_h, rate: clearance * I_h}
  mosquito_births: {to: S_v, rate: mosquito_death}
  mosquito_infection: {from: S_v, to: I_v, rate: biting * I_h * S_v, infection: true}
  mosquito_deaths: {from: [S_v, I_v], each: mosquito_death}

presets:
  ross: {source: Ankomah eq. 1.3a, set: {clearance: recovery}}
  dietz: {source: "Ankomah eq. 1.3b, after Dietz et al. (1974)", set: {clearance: recovery * x_over_expm1(inoculation / recovery)}}
  macdonald: {source: "Ankomah eq. 1.3c, after Macdonald (1957)", set: {clearance: "recovery * max(1 - inoculation / recovery, 0)"}}

fitting:
  scale: mosquitoes_per_human
  totals: {humans: 1, mosquitoes: 1}
