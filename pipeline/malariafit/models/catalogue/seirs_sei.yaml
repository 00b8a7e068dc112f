title: SEIRS humans, SEI mosquitoes
source: >-
  Oduro, Okyere and Azu-Tungmah (2012), Journal of Mathematics Research 4(6), eq. 1;
  Ankomah (2012), MSc thesis, KNUST, eq. 3.1
notes: >-
  Recruitment is in individuals per day. The default values keep the thesis's 2,906,000 people and
  16,356,000 mosquitoes steady. The presets hold the per-head rates that the two studies put there.

compartments:
  S_h: {initial: 2159000, meaning: susceptible humans}
  E_h: {initial: 2000, meaning: exposed humans}
  I_h: {initial: 374000, meaning: infectious humans}
  R_h: {initial: 371000, meaning: immune humans}
  S_v: {initial: 10750000, meaning: susceptible mosquitoes}
  E_v: {initial: 350000, meaning: exposed mosquitoes}
  I_v: {initial: 5256000, meaning: infectious mosquitoes}
infected: [E_h, I_h, E_v, I_v]
populations: {humans: [S_h, E_h, I_h, R_h], mosquitoes: [S_v, E_v, I_v]}

parameters:
  human_recruitment: {value: 2906000 / (64 * 365), unit: people per day, symbol: ψ, meaning: births and immigration, source: balances the deaths among the people of Ankomah table 4.4}
  mosquito_recruitment: {value: 16356000 / 25, unit: mosquitoes per day, symbol: ρ, meaning: emergence of adult females, source: balances the deaths among the mosquitoes of Ankomah table 4.3}
  biting: {value: 0.4, unit: per day, symbol: φ, meaning: bites on humans by one mosquito, source: Ankomah table 4.5}
  mosquito_to_human: {value: 0.0655, maximum: 1, unit: probability, symbol: θ_mh, meaning: chance that an infectious bite infects a human, source: Ankomah table 4.5}
  human_to_mosquito: {value: 0.42, maximum: 1, unit: probability, symbol: θ_hm, meaning: chance that biting an infectious human infects a mosquito, source: Ankomah table 4.5}
  human_progression: {value: 1/14, unit: per day, symbol: β_h, meaning: end of latency in humans, source: Ankomah table 4.5}
  mosquito_progression: {value: 1/11, unit: per day, symbol: β_m, meaning: end of latency in mosquitoes, source: Ankomah table 4.5}
  recovery: {value: 1/7, unit: per day, symbol: τ, meaning: recovery with treatment, source: Ankomah table 4.5}
  immunity_loss: {value: 1/90, unit: per day, symbol: ϕ, meaning: loss of immunity, source: Ankomah table 4.5}
  human_death: {value: 1 / (64 * 365), unit: per day, symbol: μ, meaning: human deaths from other causes, source: Ankomah table 4.5}
  malaria_death: {value: 2.7e-6, unit: per day, symbol: π, meaning: malaria deaths among the infectious, source: Ankomah table 4.5}
  mosquito_death: {value: 1/25, unit: per day, symbol: ω, meaning: mosquito deaths, source: Ankomah table 4.5}
  vaccination: {value: 0, unit: per day, symbol: α, meaning: vaccination of the susceptible, source: "not in either study; the term is Kareem and Wilson's, for scenarios"}
  imported: {value: 0, unit: per person-year, meaning: infections caught elsewhere by a susceptible person, source: "not in the paper; none unless an analysis or a scenario sets it"}
importation: imported

define:
  N_h: S_h + E_h + I_h + R_h

flows:
  human_births: {to: S_h, rate: human_recruitment}
  human_infection: {from: S_h, to: E_h, rate: mosquito_to_human * biting * I_v * S_h / N_h + imported / 365.25 * S_h, infection: true}
  onset: {from: E_h, to: I_h, rate: human_progression * E_h}
  recoveries: {from: I_h, to: R_h, rate: recovery * I_h}
  waning: {from: R_h, to: S_h, rate: immunity_loss * R_h}
  vaccinations: {from: S_h, to: R_h, rate: vaccination * S_h}
  malaria_deaths: {from: I_h, rate: malaria_death * I_h}
  human_deaths: {from: [S_h, E_h, I_h, R_h], each: human_death}
  mosquito_births: {to: S_v, rate: mosquito_recruitment}
  mosquito_infection: {from: S_v, to: E_v, rate: human_to_mosquito * biting * I_h * S_v / N_h, infection: true}
  mosquito_onset: {from: E_v, to: I_v, rate: mosquito_progression * E_v}
  mosquito_deaths: {from: [S_v, E_v, I_v], each: mosquito_death}

presets:
  accra_2012:
    source: Ankomah (2012), table 4.5 and appendix C
    duration: 800
    set: {human_recruitment: 0.0322 / 365, mosquito_recruitment: 0.071}
  ghana_2012:
    source: Oduro et al. (2012), table 3. The paper gives no initial state, so the thesis's is used
    duration: 300
    set:
      human_recruitment: 0.00005079
      mosquito_recruitment: 0.071
      human_death: 1 / (64 * 365.25)
      immunity_loss: 1 / 91.3125
      mosquito_to_human: 0.42
      human_to_mosquito: 0.0655

fitting:
  scale: mosquitoes_per_human
  totals: {humans: population, mosquitoes: mosquitoes_per_human * population}
