# What the `project` stage runs for every analysis. Editing this file refits nothing. See docs/interventions.md.
# Times are in years after the end of an analysis's data. Rates are per day.
format: 1

years: 15
draws: 400
elimination_cases_per_1000: 0.01   # in a year, reported or not; a modelling choice
imported_per_10000: [0.01, 0.1, 1]   # infections a year, at which the chance of elimination is found again

# A size is a number or a prior. Without a `size_source`, results say that it is assumed.
# The papers give no timing, so the year of ramp is a modelling choice.
interventions:
  more_nets: {start: 0, ramp: 1, at_least: {net_use: 0.8}}
  no_nets: {start: 0, ramp: 1, to: {net_use: 0}}
  more_treatment: {start: 0, ramp: 1, at_least: {treated: 0.8}}
  spraying: &spraying
    start: 0
    ramp: 1
    # Each trial implies one rise in mosquito deaths. These are the four's geometric mean, and the spread of their logs.
    add: {mosquito_death: {prior: lognormal, median: 0.03, spread: 0.85}}
    stands_for: spraying   # a place with spraying on record has all its homes sprayed instead, at its own fitted effect
    size_source: Four trials of spraying added to nets (Chaccour, Kafy, Protopopoff and West), as gathered by Sherrard-Smith et al. (2022)
    caveat: At low prevalence, spraying did less in a trial than in the model
  spraying_for_three_years: {<<: *spraying, end: 3}
  chemoprevention:
    every: 1
    rounds: 4
    in_season: true
    ages: [0.25, 5]
    coverage: 0.8
    cures: 0.9
    times: {infection_top: {prior: logit_normal, mean: -2.2, spread: 0.34}}   # a dose stops 90% of infections at first
    half_life: 35/365.25
    steepness: 4.3
    size_source: The drug of malariasimulation, with the doubt of the ACCESS-SMC Partnership (2020)
    caveat: The drug is taken to work as it does in the Sahel, with no resistance

  # For the papers' models.
  biting_by_a_sixteenth: {start: 0, ramp: 1, times: {biting: 15/16}, size_source: &oduro "Oduro et al. (2012), section 5"}
  biting_to_a_sixteenth: {start: 0, ramp: 1, times: {biting: 1/16}, size_source: *oduro}
  more_mosquito_deaths: {start: 0, ramp: 1, times: {mosquito_death: 1.25}}
  treatment: {start: 0, ramp: 1, to: {recovery: 1/3}, size_source: *oduro}
  treatment_for_half: {start: 0, ramp: 1, coverage: 0.5, to: {recovery: 1/3}}
  vaccination: {start: 0, ramp: 1, add: {vaccination: 1/365.25}}
  prevention: {start: 0, ramp: 1, to: {prevention: 0.05}, size_source: "Appiah et al. (2024), table 4"}

# A model runs those whose parameters it has, unless `only_for` or `not_for` says otherwise.
# A summary shows the `main` ones.
scenarios:
  more_nets:
    title: Net use raised to 80%
    source: a modelling choice
    main: true
    interventions: [more_nets]
  nets_withdrawn:
    title: Nets withdrawn
    source: a modelling choice, to show what today's nets are worth
    main: true
    interventions: [no_nets]
  more_treatment:
    title: 80% of episodes treated
    source: a modelling choice
    main: true
    interventions: [more_treatment]
  spraying:
    title: Spraying every year
    source: the effect that four trials found, kept up for the whole place
    main: true
    only_for: [griffin]   # the model in which the trials were turned into a size
    interventions: [spraying]
  spraying_stopped:
    title: Spraying, stopped after 3 years
    source: a modelling choice, to show what follows when control ends
    main: true
    only_for: [griffin]
    interventions: [spraying_for_three_years]
  chemoprevention:
    title: Seasonal chemoprevention for 80% of children
    source: four monthly rounds at 3 to 59 months, in the months with most cases; the coverage is a modelling choice
    main: true
    only_for: [griffin]
    interventions: [chemoprevention]
  more_nets_and_treatment:
    title: Nets and treatment at 80%
    source: a modelling choice
    interventions: [more_nets, more_treatment]
  more_nets_and_spraying:
    title: Nets at 80%, and spraying
    source: a modelling choice
    only_for: [griffin]
    interventions: [more_nets, spraying]
  more_nets_treatment_and_spraying:
    title: Nets and treatment at 80%, and spraying
    source: a modelling choice
    main: true
    only_for: [griffin]
    interventions: [more_nets, more_treatment, spraying]

  # The papers' scenarios.
  nets_by_a_sixteenth:
    title: Biting cut by 1/16
    source: Oduro et al. (2012), section 5, "reduced by 1/16" as written
    main: true
    not_for: [griffin]
    interventions: [biting_by_a_sixteenth]
  nets_to_a_sixteenth:
    title: Biting cut to 1/16
    source: Oduro et al. (2012), section 5, "reduced by 1/16" read as a factor
    not_for: [griffin]
    interventions: [biting_to_a_sixteenth]
  more_mosquito_deaths:
    title: Mosquito deaths up 25%
    source: Ankomah (2012) advises spraying; the size is a modelling choice
    main: true
    not_for: [griffin]
    interventions: [more_mosquito_deaths]
  treatment:
    title: Treatment in 3 days
    source: Oduro et al. (2012), section 5
    main: true
    interventions: [treatment]
  partial_treatment:
    title: Treatment in 3 days, for half
    source: Oduro et al.'s rate, with the partial access of Appiah et al. (2024)
    interventions: [treatment_for_half]
  vaccination:
    title: Vaccination once a year
    source: Kareem and Wilson, eq. 3.1.6; they give no rate, so it is a modelling choice
    interventions: [vaccination]
  prevention:
    title: Prevention at 0.05 a day
    source: Appiah et al. (2024), the lowest rate in table 4
    interventions: [prevention]
  nets_by_and_treatment:
    title: Biting cut by 1/16, and treatment
    source: Oduro et al. (2012), figure 2(c)
    interventions: [biting_by_a_sixteenth, treatment]
  nets_to_and_treatment:
    title: Biting cut to 1/16, and treatment
    source: Oduro et al. (2012), figure 2(c)
    interventions: [biting_to_a_sixteenth, treatment]
  vaccination_and_treatment:
    title: Vaccination and treatment
    source: Kareem and Wilson, conclusion
    interventions: [vaccination, treatment]
  prevention_and_treatment:
    title: Prevention and treatment
    source: Appiah et al. (2024)
    interventions: [prevention, treatment]

# How far each lever must go, alone, to bring R0 below 1. `most` is where the search stops.
effort:
  biting_cut: {title: Cut in biting, parameter: biting, change: cut}
  treatment_rate: {title: Treatment rate, parameter: recovery, change: raise, most: 2}
  vaccination_rate: {title: Vaccination rate, parameter: vaccination, change: raise, most: 1}
  net_use: {title: Net use, parameter: net_use, change: raise}
  treated_share: {title: Episodes treated, parameter: treated, change: raise}
map: [[biting_cut, treatment_rate], [biting_cut, net_use]]   # the first pair that a model has

# Each parameter is uniform within this share of its posterior median; a modelling choice.
sensitivity: {spread: 0.25, samples: 1024}
