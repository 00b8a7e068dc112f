title: Ages, uneven biting, carriers, treatment, three kinds of immunity, and nets
source: >-
  Griffin et al. (2010), PLoS Medicine 7: e1000324, and (2014), Nature Communications 5: 3136, with the values of the
  authors' deterministic package, ICDMM
notes: >-
  People and mosquitoes are per head of the population. Immunity is held as a total, the people of a stratum times
  their mean, so that it ages and dies with them. The original delays infection by 12 days and infectiousness by 12.5,
  which changes no equilibrium and is left out. The start has no immunity, so a simulation takes decades to settle.
  A fit uses seven ages, which give 13% too few episodes at 10 infectious bites a year. Totals and scenarios use 56.

strata:
  age:
    values: [0, 0.5, 2, 5, 10, 20, 40]
    meaning: the year of age at which a band starts
    # For totals and scenarios. Where biting is intense, most episodes fall in the first few years of life.
    finer: [
      0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9,
      1, 1.125, 1.25, 1.375, 1.5, 1.625, 1.75, 1.875, 2, 2.2, 2.4, 2.6, 2.8, 3, 3.25, 3.5, 3.75, 4, 4.25, 4.5, 4.75,
      5, 5.5, 6, 6.5, 7, 7.5, 8, 9, 10, 11, 12, 14, 16, 18, 20, 24, 28, 34, 40, 50, 60]
  exposure: {classes: 5, log_variance: biting_variance, meaning: "how often a class is bitten, against the mean"}

compartments:
  S: {over: [age, exposure], initial: 0.7 * people, meaning: susceptible people}
  T: {over: [age, exposure], initial: 0, meaning: ill and treated}
  D: {over: [age, exposure], initial: 0, meaning: ill and untreated}
  A: {over: [age, exposure], initial: 0.2 * people, meaning: carriers without symptoms}
  U: {over: [age, exposure], initial: 0.1 * people, meaning: carriers below a slide's limit}
  P: {over: [age, exposure], initial: 0, meaning: protected by the drug}
  IB: {over: [age, exposure], initial: 0, meaning: immunity to infection}
  ICA: {over: [age, exposure], initial: 0, meaning: immunity to illness}
  ID: {over: [age, exposure], initial: 0, meaning: immunity that hides parasites}
  S_v: {initial: 0.99 * mosquitoes_per_human, meaning: susceptible mosquitoes}
  E_v: {initial: 0.007 * mosquitoes_per_human, meaning: exposed mosquitoes}
  I_v: {initial: 0.003 * mosquitoes_per_human, meaning: infectious mosquitoes}
infected: [T, D, A, U, E_v, I_v]
populations: {humans: [S, T, D, A, U, P], mosquitoes: [S_v, E_v, I_v]}

parameters:
  mosquitoes_per_human: {value: 5.27, unit: ratio, symbol: m, meaning: mosquitoes for each person without nets, source: gives an adult about 10 infectious bites a year}
  treated: {value: 0.4, maximum: 1, unit: share, symbol: f, meaning: episodes that are treated, source: modelling choice}
  net_use: {value: 0, maximum: 1, unit: share, meaning: people who say that they slept under a net, source: the place's data}
  net_effectiveness: {value: 0.5, maximum: 1, unit: share, meaning: reported net use that protects, source: modelling choice}
  net_killing: {value: 0.2, maximum: 1, unit: probability, symbol: k, meaning: a net kills a mosquito, source: "modelling choice, for nets of mixed age and resistant mosquitoes"}
  net_repelling: {value: 0.5, maximum: 1, unit: probability, symbol: r, meaning: a net turns a mosquito away, source: "modelling choice, for nets of mixed age and resistant mosquitoes"}
  spraying: {value: 0, maximum: 1, unit: share, meaning: people whose homes are sprayed, source: the place's data}
  spraying_deaths: {value: 0.03, unit: per day, meaning: mosquito deaths that spraying every home adds, source: "four trials of spraying added to nets, each taken as full coverage"}
  imported: {value: 0, unit: per person-year, meaning: infections caught elsewhere, source: modelling choice}
  biting: {value: 0.92 / 3, unit: per day, symbol: α0, meaning: bites on people by one mosquito without nets, source: ICDMM}
  mosquito_death: {value: 0.132, unit: per day, symbol: μ0, meaning: mosquito deaths without nets, source: ICDMM}
  mosquito_latency: {value: 10, unit: days, symbol: τ, meaning: latency in a mosquito, source: ICDMM}
  meals_on_people: {value: 0.92, maximum: 1, unit: share, symbol: Q0, meaning: meals taken on people, source: ICDMM}
  bites_in_bed: {value: 0.85, maximum: 1, unit: share, symbol: Φ, meaning: bites that come in bed, source: ICDMM}
  seeking: {value: 0.69, unit: days, symbol: t1, meaning: time to find a meal, source: ICDMM}
  resting: {value: 2.31, unit: days, symbol: t2, meaning: rest after a meal, source: ICDMM}
  human_death: {value: 1 / (21 * 365), unit: per day, symbol: η, meaning: births and deaths, source: ICDMM}
  biting_variance: {value: 1.67, unit: variance, symbol: σ², meaning: variance of the logarithm of exposure, source: ICDMM}
  infant_shelter: {value: 0.85, maximum: 1, unit: share, symbol: ρ, meaning: an adult's bites that a newborn escapes, source: ICDMM}
  growing_up: {value: 2920, unit: days, symbol: a0, meaning: age over which that shelter fades, source: ICDMM}
  treated_days: {value: 5, unit: days, symbol: dT, meaning: length of a treated episode, source: ICDMM}
  untreated_days: {value: 5, unit: days, symbol: dD, meaning: length of an untreated episode, source: ICDMM}
  carrier_days: {value: 195, unit: days, symbol: dA, meaning: time as a carrier, source: ICDMM}
  hidden_days: {value: 110.299, unit: days, symbol: dU, meaning: time below a slide's limit, source: ICDMM}
  protected_days: {value: 15, unit: days, symbol: dP, meaning: protection by the drug, source: ICDMM}
  infection_top: {value: 0.590076, maximum: 1, unit: probability, symbol: b0, meaning: a bite infects someone with no immunity, source: ICDMM}
  infection_floor: {value: 0.5, maximum: 1, unit: share, symbol: b1, meaning: what full immunity leaves of that, source: ICDMM}
  infection_half: {value: 43.8787, unit: boosts, symbol: B50, meaning: immunity to infection at half its effect, source: ICDMM}
  infection_shape: {value: 2.15506, unit: power, symbol: kB, meaning: steepness of that effect, source: ICDMM}
  infection_pause: {value: 7.19919, unit: days, symbol: uB, meaning: pause between boosts of immunity to infection, source: ICDMM}
  infection_memory: {value: 3650, unit: days, symbol: wB, meaning: life of immunity to infection, source: ICDMM}
  illness_top: {value: 0.791666, maximum: 1, unit: probability, symbol: φ0, meaning: infection makes someone with no immunity ill, source: ICDMM}
  illness_floor: {value: 0.000737, maximum: 1, unit: share, symbol: φ1, meaning: what full immunity leaves of that, source: ICDMM}
  illness_half: {value: 18.02366, unit: boosts, symbol: C50, meaning: immunity to illness at half its effect, source: ICDMM}
  illness_shape: {value: 2.36949, unit: power, symbol: kC, meaning: steepness of that effect, source: ICDMM}
  illness_pause: {value: 6.06349, unit: days, symbol: uC, meaning: pause between boosts of immunity to illness, source: ICDMM}
  illness_memory: {value: 10950, unit: days, symbol: wC, meaning: life of immunity to illness, source: ICDMM}
  maternal_share: {value: 0.774368, maximum: 1, unit: share, symbol: pM, meaning: a mother's immunity that her newborn has, source: ICDMM}
  maternal_memory: {value: 67.6952, unit: days, symbol: wM, meaning: life of that immunity, source: ICDMM}
  detection_floor: {value: 0.160527, maximum: 1, unit: probability, symbol: q1, meaning: a slide finds a fully immune carrier, source: ICDMM}
  detection_half: {value: 1.577533, unit: boosts, symbol: D50, meaning: immunity that hides parasites at half its effect, source: ICDMM}
  detection_shape: {value: 0.476614, unit: power, symbol: kD, meaning: steepness of that effect, source: ICDMM}
  detection_pause: {value: 9.44512, unit: days, symbol: uD, meaning: pause between boosts of that immunity, source: ICDMM}
  detection_memory: {value: 3650, unit: days, symbol: wD, meaning: life of that immunity, source: ICDMM}
  maturity_at_birth: {value: 0.007055, maximum: 1, unit: share, symbol: v0, meaning: that immunity's effect in a newborn, source: ICDMM}
  maturity_half: {value: 8001.99, unit: days, symbol: aD, meaning: age at which it has half its effect, source: ICDMM}
  maturity_shape: {value: 4.8183, unit: power, symbol: γD, meaning: steepness of that rise, source: ICDMM}
  ill_infectivity: {value: 0.0676909, maximum: 1, unit: probability, symbol: cD, meaning: an untreated episode infects a mosquito, source: ICDMM}
  treated_infectivity: {value: 0.322, unit: ratio, meaning: "a treated episode does so, against an untreated one", source: ICDMM}
  hidden_infectivity: {value: 0.006203, maximum: 1, unit: probability, symbol: cU, meaning: a carrier below the limit does so, source: ICDMM}
  carrier_shape: {value: 1.82425, unit: power, symbol: γ, meaning: how a carrier's infectivity follows detection, source: ICDMM}
inputs: {net_use: nets}
importation: imported

define:
  # The grid. Ageing at this rate gives each band its exact share of the people.
  oldest: 1 - next(1, age)
  top_age: next(age, age) + 1000 * oldest
  width: 365 * (top_age - age)
  days_old: 365 * age + (1 - oldest) * width / 2 + oldest / human_death
  growing_older: x_over_expm1(human_death * width) / width
  people: (exp(-human_death * 365 * age) - exp(-human_death * 365 * top_age)) * weight(exposure)
  newborn: 1 - previous(1, age)
  mothers: max(0, min((7300 - previous(days_old, age)) / (days_old - previous(days_old, age)), (next(days_old, age) - 7300) / (next(days_old, age) - days_old)))
  surveyed: max(0, min(top_age, 5) - max(age, 0.5)) / (top_age - age)
  two_to_ten: max(0, min(top_age, 10) - max(age, 2)) / (top_age - age)

  # A mosquito's search for a meal, among nets.
  under_nets: net_effectiveness * net_use * bites_in_bed
  fed_on_people: 1 - under_nets * min(net_killing + net_repelling, 1)
  fed: 1 - meals_on_people + meals_on_people * fed_on_people
  repelled: meals_on_people * under_nets * net_repelling
  cycle: seeking / (1 - repelled) + resting
  death_between_meals: mosquito_death + spraying * spraying_deaths
  search_survival: exp(-death_between_meals * seeking)
  dying: (death_between_meals * resting - log(fed * search_survival / (1 - repelled * search_survival))) / cycle
  bites: biting * (seeking + resting) / cycle * fed_on_people / fed

  # Bites on people, and what comes of them.
  size: 1 - infant_shelter * exp(-days_old / growing_up)
  mean_size: sum(size * people)
  adult_bites: bites * I_v / mean_size
  infectious_bites: adult_bites * (exposure * size)
  force: infectious_bites * infection_top * (infection_floor + (1 - infection_floor) / (1 + (IB / (people * infection_half)) ^ infection_shape)) + imported / 365.25
  maternal: maternal_share * exp(cumulative(-log(1 + 1 / (maternal_memory * (growing_older + human_death))), age)) * sum(mothers / people * ICA, age)
  illness: illness_top * (illness_floor + (1 - illness_floor) / (1 + ((ICA / people + maternal) / illness_half) ^ illness_shape))
  maturity: 1 - (1 - maturity_at_birth) / (1 + (days_old / maturity_half) ^ maturity_shape)
  detection: detection_floor + (1 - detection_floor) / (1 + maturity * (ID / (people * detection_half)) ^ detection_shape)
  positive: T + D + detection * A
  carrier_infectivity: hidden_infectivity + (ill_infectivity - hidden_infectivity) * detection ^ carrier_shape
  infectivity: sum(exposure * size * (treated_infectivity * ill_infectivity * T + ill_infectivity * D + carrier_infectivity * A + hidden_infectivity * U)) / mean_size

flows:
  births: {to: S, rate: human_death * newborn * weight(exposure)}
  ageing: {from: [S, T, D, A, U, P, IB, ICA, ID], along: age, each: growing_older}
  deaths: {from: [S, T, D, A, U, P, IB, ICA, ID], each: human_death}
  treated_onset: {from: [S, A, U], to: T, each: force * illness * treated, infection: true}
  untreated_onset: {from: [S, A, U], to: D, each: force * illness * (1 - treated), infection: true}
  silent_infection: {from: [S, U], to: A, each: force * (1 - illness), infection: true}
  cure: {from: T, to: P, rate: T / treated_days}
  drug_wanes: {from: P, to: S, rate: P / protected_days}
  symptoms_end: {from: D, to: A, rate: D / untreated_days}
  parasites_thin: {from: A, to: U, rate: A / carrier_days}
  clearance: {from: U, to: S, rate: U / hidden_days}
  infection_boost: {to: IB, rate: people * infectious_bites / (1 + infection_pause * infectious_bites)}
  illness_boost: {to: ICA, rate: people * force / (1 + illness_pause * force)}
  detection_boost: {to: ID, rate: people * force / (1 + detection_pause * force)}
  infection_waning: {from: IB, rate: IB / infection_memory}
  illness_waning: {from: ICA, rate: ICA / illness_memory}
  detection_waning: {from: ID, rate: ID / detection_memory}
  mosquito_births: {to: S_v, rate: mosquitoes_per_human * mosquito_death}
  mosquito_infection: {from: S_v, to: E_v, rate: bites * infectivity * S_v, infection: true}
  mosquito_onset: {from: E_v, to: I_v, rate: x_over_expm1(dying * mosquito_latency) / mosquito_latency * E_v}
  mosquito_deaths: {from: [S_v, E_v, I_v], each: dying}

observables:
  eir: {value: 365.25 * adult_bites, unit: per year, meaning: infectious bites on an adult}
  prevalence: {value: sum(surveyed * positive) / sum(surveyed * people), unit: share, meaning: children of 6 to 59 months with parasites on a slide}
  prevalence_2_to_10: {value: sum(two_to_ten * positive) / sum(two_to_ten * people), unit: share, meaning: children of 2 to 10 years with parasites on a slide}
  episodes: {value: 365.25 * sum(force * illness * (S + A + U)), unit: per person-year, meaning: "episodes of illness, reported or not"}
  carriers: {value: sum(detection * A), unit: share, meaning: people of all ages with parasites on a slide who are not ill}
  infectivity: {value: infectivity, unit: probability, meaning: a bite on a person infects the mosquito}

presets:
  new_nets:
    source: ICDMM's new nets against susceptible mosquitoes, at full effect
    set: {net_killing: 0.41, net_repelling: 0.56, net_effectiveness: 1}

fitting:
  scale: mosquitoes_per_human
  onset: episodes
  assumed: [biting_variance]
  # The uptake and the half-lives are modelling choices.
  campaigns:
    net_campaign: {raises: net_use, control: nets, uptake: 0.85, half_life: 2}
    spraying:
      raises: spraying
      control: spraying
      half_life: 0.5
      parameters:
        spraying_deaths: {prior: lognormal, median: 0.03, spread: 0.85, source: "Four trials of spraying added to nets (Chaccour, Kafy, Protopopoff and West), as gathered by Sherrard-Smith et al. (2022)"}
  # The human parameters are uncertain together. In the authors' draws, these two directions hold 99% of the variance
  # of log R0, and 94% of that of log episodes, at equilibria with 10% and 40% of children infected. Each move is the
  # regression of a parameter on the direction, and those under 0.02 are left out.
  directions:
    infectiousness_score:
      meaning: published doubt about how infectious people are, which moves R0
      source: 1,000 posterior draws of Griffin et al. (2014), as shipped in malariasimulation
      moves: {
        ill_infectivity: 0.171, hidden_infectivity: 0.293, carrier_shape: 0.545, infection_half: -0.047,
        infection_pause: 0.031, illness_top: 0.079, illness_floor: 0.035, illness_pause: -0.027, maternal_share: 0.036,
        detection_half: -0.08, maturity_at_birth: 0.136}
    illness_score:
      meaning: published doubt about how often infection brings illness, which moves episodes
      source: 1,000 posterior draws of Griffin et al. (2014), as shipped in malariasimulation
      moves: {
        illness_top: 0.449, illness_floor: 0.091, illness_half: 0.091, illness_shape: 0.02, illness_pause: -0.092,
        infection_top: 0.173, infection_half: -0.049, maternal_share: 0.081, maturity_at_birth: -0.025,
        carrier_shape: -0.07}
  trial_definitions:
    in_trial: max(0, min(top_age, to_age) - max(age, from_age)) / (top_age - age)
    prevalence: sum(in_trial * positive) / sum(in_trial * people)
    episodes: 365.25 * sum(in_trial * force * illness * (S + A + U)) / sum(in_trial * people)
  # A ratio of prevalence is that of the two arms' means over the surveys, divided by that of their baselines. Its
  # interval is that of one survey. Kafy's baselines look swapped in the source, so they are not used. The months of
  # Henry and of West are counted from the start of the trial.
  trials:
    usual_nets:
      title: Nets, in the Cochrane review
      source: >-
        Pryce, Richardson and Lengeler (2018), Cochrane review CD000363, read second-hand. The prevalence, ages, net
        use and length are modelling choices, like those of the four trials of nets here
      intervention: more_nets
      set: {net_use: 0.7}
      prevalence: 0.55
      ages: [0, 5]
      years: 2
      rate_ratio: 0.55
      low: 0.48
      high: 0.64
    curtis_nets: {title: "Nets in Tanzania (Curtis)", source: &gathered "as gathered by Sherrard-Smith et al. (2022)", intervention: more_nets, set: {net_use: 0.7}, prevalence: 0.795, ages: [0, 5], measure: prevalence, months: [2, 5, 8, 11], rate_ratio: 0.92}
    henry_nets: {title: "Nets in Côte d'Ivoire (Henry)", source: *gathered, intervention: more_nets, set: {net_use: 0.8}, prevalence: 0.685, ages: [0, 5], measure: prevalence, months: [12], rate_ratio: 0.87, low: 0.80, high: 0.94}
    nevill_nets: {title: "Nets in coastal Kenya (Nevill)", source: *gathered, intervention: more_nets, both_arms: {net_use: 0.06}, set: {net_use: 0.62}, prevalence: 0.254, ages: [0, 1], measure: prevalence, months: [20, 24, 27], rate_ratio: 0.48}
    phillips_howard_nets: {title: "Nets in western Kenya (Phillips-Howard)", source: *gathered, intervention: more_nets, both_arms: {net_use: 0.05}, set: {net_use: 0.66}, prevalence: 0.514, ages: [0, 5], measure: prevalence, months: [22], rate_ratio: 0.63}
    curtis_spraying: {title: "Spraying alone in Tanzania (Curtis)", source: *gathered, intervention: spraying, prevalence: 0.795, ages: [0, 5], measure: prevalence, months: [2, 5, 8, 11], rate_ratio: 0.98}
    chaccour_spraying: {title: "Spraying with nets in Mozambique (Chaccour)", source: *gathered, intervention: spraying, set_the_size: true, both_arms: {net_use: 0.94}, prevalence: 0.43, ages: [0, 5], measure: prevalence, months: [17], rate_ratio: 0.81}
    kafy_spraying: {title: "Spraying with nets in Sudan (Kafy)", source: *gathered, intervention: spraying, set_the_size: true, both_arms: {net_use: 0.82}, prevalence: 0.05, ages: [4, 6], measure: prevalence, months: [21, 33], rate_ratio: 0.70, low: 0.29, high: 1.67}
    protopopoff_spraying: {title: "Spraying with nets in Tanzania (Protopopoff)", source: *gathered, intervention: spraying, set_the_size: true, both_arms: {net_use: 0.7}, prevalence: 0.58, ages: [0, 14], measure: prevalence, months: [4, 9, 16, 21], rate_ratio: 0.70}
    west_spraying: {title: "Spraying with nets in Tanzania (West)", source: *gathered, intervention: spraying, set_the_size: true, both_arms: {net_use: 0.53}, prevalence: 0.257, ages: [0, 14], measure: prevalence, months: [3, 7, 11], rate_ratio: 0.60, low: 0.31, high: 1.19}
  defaults:
    # The walk is on R0 without nets.
    r0:
      knots: {every: 4}
      first: {prior: lognormal, median: 4, spread: 0.5, source: modelling choice}
      # Without the cut, a leap in a clinic's positivity can pass for R0 growing a hundredfold in a few years.
      step: {prior: lognormal, median: 0.15, spread: 0.7, upper: 0.6, source: modelling choice}
      drift: {prior: normal, mean: 0, spread: 0.15, source: modelling choice}
    clinics:
      case_ratio:
        first: {prior: normal, mean: -1.5, spread: 1.5, source: modelling choice}
        slope: {prior: normal, mean: 0, spread: 0.15, source: modelling choice}
        step: {prior: lognormal, median: 0.15, spread: 0.6, source: modelling choice}
      positivity:
        first: {prior: normal, mean: 0, spread: 1.2, source: modelling choice}
        slope: {prior: normal, mean: 0, spread: 0.1, source: modelling choice}
        step: {prior: lognormal, median: 0.15, spread: 0.6, source: modelling choice}
      positivity_response: {prior: normal, mean: 1, spread: 0.5, lower: 0, source: modelling choice}
      carriers: carriers
      # These three are modelling choices.
      other_fevers: 0.7
      jump_chance: 0.02
      jump: 1.5
    # For an analysis that gives a `reporting` of its own, and so takes cases as a share of the episodes.
    reporting:
      knots: {every: 4}
      first: {prior: logit_normal, mean: -1, spread: 1, source: modelling choice}
      step: 0.7
    parameters:
      # These keep the values above, whatever a study's defaults give the papers' models.
      biting: null
      mosquito_death: null
      human_death: null
      biting_variance: {prior: lognormal, median: 1.67, spread: 0.25, source: "median from ICDMM; no interval is published, so the spread is a modelling choice"}
      treated: {prior: logit_normal, mean: -0.2, spread: 0.4, source: modelling choice}
      net_effectiveness: {prior: logit_normal, mean: 0, spread: 0.7, source: modelling choice}
    alternatives:
      even_biting: {title: Everyone of an age is bitten equally, parameters: {biting_variance: 0}}
    series:
      cases: {flow: episodes}
      estimated_cases: {flow: episodes}
      prevalence:
        observable: prevalence
        family: beta_binomial
        noise: {prior: lognormal, median: 0.15, spread: 0.5, source: "modelling choice, for what the model leaves out, seasons above all"}
        rapid_offset: {prior: normal, mean: 0.56, spread: 0.36, source: 27 national surveys of The DHS Program that used both tests}
        season: {memory: 195, effect: {prior: normal, mean: 1, spread: 0.5, source: modelling choice}}  # as long as a carrier stays one
  # These take the place of the defaults above, for an analysis that says nothing of that prior.
  learnt:
    starts_from: {r0: {first: {spread: 1}, drift: {spread: 0.25}}}
    # `malariafit priors countries` prints all that follows, in the Ghana study.
    source: "learnt from 13 places by `malariafit priors countries`"
    from_all:
      r0.first: {median: 6.1, spread: 0.67}
      r0.drift: {mean: -0.12, spread: 0.12}
      r0.step: {median: 0.22, spread: 0.53}
      clinics.positivity_response: {mean: 0.44, spread: 0.24}
      series.prevalence.noise: {median: 0.25, spread: 0.47}
      clinics.positivity.slope: {mean: 0.028, spread: 0.042}
    without:
      "Benin":
        r0.first: {median: 6.3, spread: 0.7}
        r0.drift: {mean: -0.16, spread: 0.12}
        r0.step: {median: 0.21, spread: 0.53}
        clinics.positivity_response: {mean: 0.46, spread: 0.24}
        series.prevalence.noise: {median: 0.24, spread: 0.47}
        clinics.positivity.slope: {mean: 0.039, spread: 0.043}
      "Burkina Faso":
        r0.first: {median: 5.4, spread: 0.64}
        r0.drift: {mean: -0.091, spread: 0.12}
        r0.step: {median: 0.2, spread: 0.55}
        clinics.positivity_response: {mean: 0.46, spread: 0.25}
        series.prevalence.noise: {median: 0.21, spread: 0.52}
        clinics.positivity.slope: {mean: 0.027, spread: 0.043}
      "Cameroon":
        r0.first: {median: 6.1, spread: 0.66}
        r0.drift: {mean: -0.13, spread: 0.12}
        r0.step: {median: 0.21, spread: 0.52}
        clinics.positivity_response: {mean: 0.43, spread: 0.23}
        series.prevalence.noise: {median: 0.26, spread: 0.48}
        clinics.positivity.slope: {mean: 0.03, spread: 0.044}
      "Ghana":
        r0.first: {median: 5.9, spread: 0.7}
        r0.drift: {mean: -0.1, spread: 0.13}
        r0.step: {median: 0.22, spread: 0.53}
        clinics.positivity_response: {mean: 0.46, spread: 0.24}
        series.prevalence.noise: {median: 0.27, spread: 0.46}
        clinics.positivity.slope: {mean: 0.028, spread: 0.045}
      "Kenya":
        r0.first: {median: 6.2, spread: 0.69}
        r0.drift: {mean: -0.13, spread: 0.13}
        r0.step: {median: 0.23, spread: 0.5}
        clinics.positivity_response: {mean: 0.46, spread: 0.24}
        series.prevalence.noise: {median: 0.25, spread: 0.48}
        clinics.positivity.slope: {mean: 0.031, spread: 0.045}
      "Madagascar":
        r0.first: {median: 6.3, spread: 0.7}
        r0.drift: {mean: -0.13, spread: 0.12}
        r0.step: {median: 0.22, spread: 0.53}
        clinics.positivity_response: {mean: 0.43, spread: 0.25}
        series.prevalence.noise: {median: 0.24, spread: 0.46}
        clinics.positivity.slope: {mean: 0.024, spread: 0.044}
      "Mali":
        r0.first: {median: 5.6, spread: 0.66}
        r0.drift: {mean: -0.11, spread: 0.12}
        r0.step: {median: 0.2, spread: 0.54}
        clinics.positivity_response: {mean: 0.45, spread: 0.25}
        series.prevalence.noise: {median: 0.22, spread: 0.53}
        clinics.positivity.slope: {mean: 0.026, spread: 0.044}
      "Mozambique":
        r0.first: {median: 5.8, spread: 0.68}
        r0.drift: {mean: -0.12, spread: 0.13}
        r0.step: {median: 0.23, spread: 0.52}
        clinics.positivity_response: {mean: 0.43, spread: 0.24}
        series.prevalence.noise: {median: 0.27, spread: 0.45}
        clinics.positivity.slope: {mean: 0.026, spread: 0.045}
      "Nigeria":
        r0.first: {median: 5.6, spread: 0.69}
        r0.drift: {mean: -0.11, spread: 0.13}
        r0.step: {median: 0.22, spread: 0.56}
        clinics.positivity_response: {mean: 0.41, spread: 0.26}
        series.prevalence.noise: {median: 0.26, spread: 0.46}
        clinics.positivity.slope: {mean: 0.024, spread: 0.045}
      "Rwanda":
        r0.first: {median: 6.8, spread: 0.59}
        r0.drift: {mean: -0.13, spread: 0.13}
        r0.step: {median: 0.17, spread: 0.53}
        clinics.positivity_response: {mean: 0.43, spread: 0.26}
        series.prevalence.noise: {median: 0.21, spread: 0.46}
        clinics.positivity.slope: {mean: 0.026, spread: 0.043}
      "Senegal":
        r0.first: {median: 6.8, spread: 0.65}
        r0.drift: {mean: -0.13, spread: 0.13}
        r0.step: {median: 0.24, spread: 0.5}
        clinics.positivity_response: {mean: 0.4, spread: 0.24}
        series.prevalence.noise: {median: 0.25, spread: 0.48}
        clinics.positivity.slope: {mean: 0.03, spread: 0.044}
      "Tanzania":
        r0.first: {median: 6.5, spread: 0.67}
        r0.drift: {mean: -0.14, spread: 0.13}
        r0.step: {median: 0.2, spread: 0.55}
        clinics.positivity_response: {mean: 0.46, spread: 0.25}
        series.prevalence.noise: {median: 0.24, spread: 0.49}
        clinics.positivity.slope: {mean: 0.033, spread: 0.043}
      "Uganda":
        r0.first: {median: 5.6, spread: 0.7}
        r0.drift: {mean: -0.095, spread: 0.13}
        r0.step: {median: 0.22, spread: 0.53}
        clinics.positivity_response: {mean: 0.45, spread: 0.26}
        series.prevalence.noise: {median: 0.25, spread: 0.5}
        clinics.positivity.slope: {mean: 0.02, spread: 0.042}
