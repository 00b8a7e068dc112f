title: SIRS humans, SI mosquitoes, with vaccination
source: Kareem and Wilson, "Modeling the Spread of Malaria", eq. 3.1.6-3.1.20
notes: >-
  All who recover are immune for a time, and so are the vaccinated.
  Written in shares, as the paper analyses it: natural deaths cancel, and each share is diluted by the
  population's growth. The paper gives no values, so the defaults are Ankomah's where the meaning is the same.

compartments:
  S_h: {initial: 0.99, meaning: susceptible share of humans}
  I_h: {initial: 0.01, meaning: infectious share of humans}
  R_h: {initial: 0, meaning: immune share of humans}
  S_v: {initial: 1, meaning: susceptible share of mosquitoes}
  I_v: {initial: 0, meaning: infectious share of mosquitoes}
infected: [I_h, I_v]
populations: {humans: [S_h, I_h, R_h], mosquitoes: [S_v, I_v]}

parameters:
  mosquitoes_per_human: {value: 16356000 / 2906000, unit: ratio, symbol: m, meaning: female mosquitoes for each human, source: Ankomah tables 4.3 and 4.4}
  biting: {value: 0.4, unit: per day, symbol: a, meaning: bites on humans by one mosquito, source: &thesis Ankomah table 4.5}
  mosquito_to_human: {value: 0.0655, maximum: 1, unit: probability, symbol: b, meaning: chance that an infectious bite infects a human, source: *thesis}
  human_to_mosquito: {value: 0.42, maximum: 1, unit: probability, symbol: c, meaning: chance that biting an infectious human infects a mosquito, source: *thesis}
  recovery: {value: 1/7, unit: per day, symbol: r, meaning: recovery with immunity, source: *thesis}
  immunity_loss: {value: 1/90, unit: per day, symbol: γ, meaning: loss of immunity, source: *thesis}
  human_birth: {value: 0.0322 / 365, unit: per day, symbol: λ_h, meaning: births per head, source: *thesis}
  malaria_death: {value: 2.7e-6, unit: per day, symbol: δ, meaning: malaria deaths among the infectious, source: *thesis}
  mosquito_death: {value: 1/25, unit: per day, symbol: λ_v, meaning: "mosquito deaths, and the births that balance them", source: *thesis}
  vaccination: {value: 0, unit: per day, symbol: α, meaning: vaccination of the susceptible, source: none at baseline}
  imported: {value: 0, unit: per person-year, meaning: infections caught elsewhere by a susceptible person, source: "not in the paper; none unless an analysis or a scenario sets it"}
importation: imported

define:
  dilution: human_birth - malaria_death * I_h

flows:
  # This is human_birth while the shares sum to 1, and it keeps their sum where it starts.
  human_births: {to: S_h, rate: dilution * (S_h + I_h + R_h) + malaria_death * I_h}
  onset: {from: S_h, to: I_h, rate: biting * mosquito_to_human * mosquitoes_per_human * I_v * S_h + imported / 365.25 * S_h, infection: true}
  recoveries: {from: I_h, to: R_h, rate: recovery * I_h}
  vaccinations: {from: S_h, to: R_h, rate: vaccination * S_h}
  waning: {from: R_h, to: S_h, rate: immunity_loss * R_h}
  malaria_deaths: {from: I_h, rate: malaria_death * I_h}
  human_dilution: {from: [S_h, I_h, R_h], each: dilution}
  mosquito_births: {to: S_v, rate: mosquito_death}
  mosquito_infection: {from: S_v, to: I_v, rate: biting * human_to_mosquito * I_h * S_v, infection: true}
  mosquito_deaths: {from: [S_v, I_v], each: mosquito_death}

fitting:
  scale: mosquitoes_per_human
  totals: {humans: 1, mosquitoes: 1}
