title: Ross's model
source: Plemmons (2006), MSc thesis, University of Central Florida, eq. 3.1-3.8
notes: >-
  Written in shares: the thesis's m is I_h, and its u is mosquitoes_per_human times I_v. The thesis gives no
  values, so the defaults are Ankomah's, with his transmission probabilities for the infectious shares.

compartments:
  S_h: {initial: 0.99, meaning: uninfected share of humans}
  I_h: {initial: 0.01, meaning: infected share of humans}
  S_v: {initial: 1, meaning: uninfected share of mosquitoes}
  I_v: {initial: 0, meaning: infected share of mosquitoes}
infected: [I_h, I_v]
populations: {humans: [S_h, I_h], mosquitoes: [S_v, I_v]}

parameters:
  mosquitoes_per_human: {value: 16356000 / 2906000, unit: ratio, symbol: a, meaning: female mosquitoes for each human, source: Ankomah tables 4.3 and 4.4}
  biting: {value: 0.4, unit: per day, symbol: β_v, meaning: bites on humans by one mosquito, source: &thesis Ankomah table 4.5}
  mosquito_to_human: {value: 0.0655, maximum: 1, unit: share, symbol: f_v, meaning: share of infected mosquitoes that pass it on, source: *thesis}
  human_to_mosquito: {value: 0.42, maximum: 1, unit: share, symbol: f, meaning: share of infected humans who pass it on, source: *thesis}
  recovery: {value: 1/7, unit: per day, symbol: γ, meaning: "recovery, with no immunity", source: *thesis}
  human_death: {value: 0, unit: per day, symbol: ν, meaning: "human deaths, each replaced by a birth", source: Ross neglects it in eq. 3.3}
  mosquito_death: {value: 1/25, unit: per day, symbol: μ_v, meaning: "mosquito deaths, and the births that balance them", source: *thesis}
  imported: {value: 0, unit: per person-year, meaning: infections caught elsewhere by a susceptible person, source: "not in the paper; none unless an analysis or a scenario sets it"}
importation: imported

flows:
  onset: {from: S_h, to: I_h, rate: biting * mosquito_to_human * mosquitoes_per_human * I_v * S_h + imported / 365.25 * S_h, infection: true}
  recoveries: {from: I_h, to: S_h, rate: recovery * I_h}
  replacements: {from: I_h, to: S_h, rate: human_death * I_h}
  mosquito_births: {to: S_v, rate: mosquito_death}
  mosquito_infection: {from: S_v, to: I_v, rate: biting * human_to_mosquito * I_h * S_v, infection: true}
  mosquito_deaths: {from: [S_v, I_v], each: mosquito_death}

fitting:
  scale: mosquitoes_per_human
  totals: {humans: 1, mosquitoes: 1}
