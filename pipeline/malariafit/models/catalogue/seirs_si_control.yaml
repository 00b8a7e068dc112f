title: SEIRS humans, SI mosquitoes, with prevention and treatment
source: Appiah et al. (2024), Journal of Mathematics and Statistics 20, 18-36, eq. 4
notes: >-
  Prevention both protects people and kills mosquitoes. The paper gives no initial state, so the one here is a
  modelling choice near Ghana's population and case count.

compartments:
  S_h: {initial: 23000000, meaning: susceptible humans}
  E_h: {initial: 500000, meaning: exposed humans}
  I_h: {initial: 4350000, meaning: infectious humans}
  R_h: {initial: 350000, meaning: immune or protected humans}
  S_v: {initial: 300000, meaning: susceptible mosquitoes}
  I_v: {initial: 60000, meaning: infectious mosquitoes}
infected: [E_h, I_h, I_v]
populations: {humans: [S_h, E_h, I_h, R_h], mosquitoes: [S_v, I_v]}

parameters:
  human_recruitment: {value: 2367, unit: people per day, symbol: Λ_h, meaning: births and immigration, source: &table Appiah table 4}
  mosquito_recruitment: {value: 11007.697, unit: mosquitoes per day, symbol: Λ_v, meaning: emergence of adult females, source: *table}
  biting: {value: 0.79276092, unit: per day, symbol: b, meaning: bites by one mosquito, source: *table}
  mosquito_to_human: {value: 0.61844195, maximum: 1, unit: probability, symbol: β_h, meaning: chance that an infectious bite infects a human, source: *table}
  human_to_mosquito: {value: 0.62695935, maximum: 1, unit: probability, symbol: β_v, meaning: chance that biting an infectious human infects a mosquito, source: *table}
  human_progression: {value: 0.07142857, unit: per day, symbol: ρ_h, meaning: end of latency in humans, source: *table}
  recovery: {value: 0.1, unit: per day, symbol: γ, meaning: recovery of those who get treatment, source: the low end of the range in Appiah table 4}
  treatment_access: {value: 1, maximum: 1, unit: share, symbol: κ, meaning: share of the infectious who get treatment, source: "as in Appiah's equilibria"}
  immunity_loss: {value: 0.001, unit: per day, symbol: ω, meaning: loss of immunity or protection, source: *table}
  human_death: {value: 1 / (64 * 365), unit: per day, symbol: μ_h, meaning: human deaths from other causes, source: *table}
  malaria_death: {value: 0.009, unit: per day, symbol: δ, meaning: malaria deaths among the infectious, source: *table}
  mosquito_death: {value: 0.03, unit: per day, symbol: μ_v, meaning: mosquito deaths without prevention, source: *table}
  prevention: {value: 0, unit: per day, symbol: α, meaning: protection of the susceptible, source: none at baseline}
  killing_share: {value: 0.1, maximum: 1, unit: share, symbol: c, meaning: share of prevention that kills mosquitoes, source: within the range in Appiah table 4}
  other_hosts: {value: 3, unit: hosts, symbol: m, meaning: other sources of a blood meal, source: *table}
  imported: {value: 0, unit: per person-year, meaning: infections caught elsewhere by a susceptible person, source: "not in the paper; none unless an analysis or a scenario sets it"}
importation: imported

define:
  N_h: S_h + E_h + I_h + R_h
  hosts: N_h + other_hosts

flows:
  human_births: {to: S_h, rate: human_recruitment}
  human_infection: {from: S_h, to: E_h, rate: mosquito_to_human * biting * I_v * S_h / hosts + imported / 365.25 * S_h, infection: true}
  onset: {from: E_h, to: I_h, rate: human_progression * E_h}
  recoveries: {from: I_h, to: R_h, rate: recovery * treatment_access * I_h}
  waning: {from: R_h, to: S_h, rate: immunity_loss * R_h}
  protections: {from: S_h, to: R_h, rate: prevention * S_h}
  malaria_deaths: {from: I_h, rate: malaria_death * I_h}
  human_deaths: {from: [S_h, E_h, I_h, R_h], each: human_death}
  mosquito_births: {to: S_v, rate: mosquito_recruitment}
  mosquito_infection: {from: S_v, to: I_v, rate: human_to_mosquito * biting * I_h * S_v / hosts, infection: true}
  mosquito_deaths: {from: [S_v, I_v], each: mosquito_death + killing_share * prevention}

presets:
  ghana_2024:
    source: Appiah et al. (2024), table 4, with no prevention and the lowest treatment rate
    duration: 100
    set:
      human_recruitment: 2367
      mosquito_recruitment: 11007.697
      biting: 0.79276092
      mosquito_to_human: 0.61844195
      human_to_mosquito: 0.62695935
      human_progression: 0.07142857
      recovery: 0.1
      treatment_access: 1
      immunity_loss: 0.001
      human_death: 1 / (64 * 365)
      malaria_death: 0.009
      mosquito_death: 0.03
      prevention: 0
      killing_share: 0.1
      other_hosts: 3

fitting:
  scale: mosquitoes_per_human
  totals: {humans: population, mosquitoes: mosquitoes_per_human * population}
