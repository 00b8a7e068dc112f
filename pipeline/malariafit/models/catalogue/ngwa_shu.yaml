title: Ngwa and Shu's model, in which the immune still infect mosquitoes
source: Plemmons (2006), MSc thesis, University of Central Florida, eq. 4.3-4.9, after Ngwa and Shu (1999)
notes: >-
  Written in counts, with deaths that rise with crowding. The thesis gives only dimensionless values, which the
  presets hold; the defaults are per day, and Ankomah's where the meaning is the same. A fit leaves crowding out.

compartments:
  S_h: {initial: 2877000, meaning: susceptible humans}
  E_h: {initial: 0, meaning: exposed humans}
  I_h: {initial: 29000, meaning: infectious humans}
  R_h: {initial: 0, meaning: immune humans who carry the parasite}
  S_v: {initial: 16356000, meaning: susceptible mosquitoes}
  E_v: {initial: 0, meaning: exposed mosquitoes}
  I_v: {initial: 0, meaning: infectious mosquitoes}
infected: [E_h, I_h, R_h, E_v, I_v]
populations: {humans: [S_h, E_h, I_h, R_h], mosquitoes: [S_v, E_v, I_v]}

parameters:
  human_birth: {value: 0.0322 / 365, unit: per day, symbol: λ_h, meaning: births per head, source: &thesis Ankomah table 4.5}
  mosquito_birth: {value: 0.071, unit: per day, symbol: λ_v, meaning: births per mosquito, source: *thesis}
  biting: {value: 0.4, unit: per day, symbol: a_v, meaning: bites on humans by one mosquito, source: *thesis}
  mosquito_to_human: {value: 0.0655, maximum: 1, unit: probability, symbol: c_vh, meaning: chance that an infectious bite infects a human, source: *thesis}
  human_to_mosquito: {value: 0.42, maximum: 1, unit: probability, symbol: c_hv, meaning: chance that biting an infectious human infects a mosquito, source: *thesis}
  carrier_to_mosquito: {value: 0.042, maximum: 1, unit: probability, symbol: c̄_hv, meaning: chance that biting an immune human infects a mosquito, source: "a tenth of the chance for the infectious, as in Plemmons appendix B"}
  human_progression: {value: 1/14, unit: per day, symbol: ν_h, meaning: end of latency in humans, source: *thesis}
  mosquito_progression: {value: 1/11, unit: per day, symbol: ν_v, meaning: end of latency in mosquitoes, source: *thesis}
  recovery: {value: 1/7, unit: per day, symbol: α_h, meaning: recovery with immunity, source: *thesis}
  recovery_without_immunity: {value: 1/30, unit: per day, symbol: r_h, meaning: recovery straight back to susceptible, source: modelling choice}
  immunity_loss: {value: 1/90, unit: per day, symbol: β_h, meaning: loss of immunity, source: *thesis}
  # The minimum admits the negative value of appendix B.
  human_death: {value: 1 / (64 * 365), minimum: -0.004, unit: per day, symbol: μ_h, meaning: human deaths from other causes without crowding, source: *thesis}
  malaria_death: {value: 2.7e-6, unit: per day, symbol: γ_h, meaning: malaria deaths among the infectious, source: *thesis}
  mosquito_death: {value: 1/25, unit: per day, symbol: μ_v, meaning: mosquito deaths without crowding, source: *thesis}
  human_crowding: {value: (0.0322 - 1/64) / 365 / 2906000, unit: per person per day, symbol: μ_2h, meaning: rise in the death rate with each human, source: gives room for the people of Ankomah table 4.4}
  mosquito_crowding: {value: (0.071 - 1/25) / 16356000, unit: per mosquito per day, symbol: μ_2v, meaning: rise in the death rate with each mosquito, source: gives room for the mosquitoes of Ankomah table 4.3}
  imported: {value: 0, unit: per person-year, meaning: infections caught elsewhere by a susceptible person, source: "not in the paper; none unless an analysis or a scenario sets it"}
importation: imported

define:
  N_h: S_h + E_h + I_h + R_h
  N_v: S_v + E_v + I_v
  infectious_per_human: I_v / N_h
  human_mortality: human_death + human_crowding * N_h
  mosquito_mortality: mosquito_death + mosquito_crowding * N_v

flows:
  human_births: {to: S_h, rate: human_birth * N_h}
  human_infection: {from: S_h, to: E_h, rate: mosquito_to_human * biting * infectious_per_human * S_h + imported / 365.25 * S_h, infection: true}
  onset: {from: E_h, to: I_h, rate: human_progression * E_h}
  recoveries: {from: I_h, to: R_h, rate: recovery * I_h}
  returns: {from: I_h, to: S_h, rate: recovery_without_immunity * I_h}
  waning: {from: R_h, to: S_h, rate: immunity_loss * R_h}
  malaria_deaths: {from: I_h, rate: malaria_death * I_h}
  human_deaths: {from: [S_h, E_h, I_h, R_h], each: human_mortality}
  mosquito_births: {to: S_v, rate: mosquito_birth * N_v}
  mosquito_infection: {from: S_v, to: E_v, rate: biting * (human_to_mosquito * I_h + carrier_to_mosquito * R_h) * S_v / N_h, infection: true}
  mosquito_onset: {from: E_v, to: I_v, rate: mosquito_progression * E_v}
  mosquito_deaths: {from: [S_v, E_v, I_v], each: mosquito_mortality}

presets:
  plemmons_2006:
    source: >-
      Plemmons appendix B, in which ξ varies with N_v / N_h. Totals are shares of the carrying capacities.
      Its ε (human_death) is negative as published. To hold ξ constant, set infectious_per_human to I_v / N_v
    time_unit: mosquito lifetimes
    duration: 10000
    set:
      human_birth: 0.00184
      human_death: 0.00184 - 0.005
      human_crowding: 0.005
      mosquito_birth: 1.002
      mosquito_death: 1
      mosquito_crowding: 0.002
      biting: 10
      mosquito_to_human: 0.5 / 10
      human_to_mosquito: 1
      carrier_to_mosquito: 0.1
      human_progression: 2
      mosquito_progression: 2.4
      recovery: 0.3
      recovery_without_immunity: 0.2
      immunity_loss: 0.35
      malaria_death: 0.01
      S_h: 0.01 * 0.05
      E_h: 0.09 * 0.05
      I_h: 0.5 * 0.05
      R_h: 0.4 * 0.05
      S_v: 0.999999 * 0.05
      E_v: 0
      I_v: 0.000001 * 0.05

fitting:
  scale: mosquitoes_per_human
  totals: {humans: population, mosquitoes: mosquitoes_per_human * population}
  set: {human_mortality: human_death, mosquito_mortality: mosquito_death}
