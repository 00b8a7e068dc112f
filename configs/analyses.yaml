# Every analysis starts from `defaults` and overrides what differs. Rates are per day.
format: 1

defaults:
  model: seirs_sei
  seed: 2012
  observed: [cases]

  # log R0 and logit(reporting) are linear between knots, and take a Normal(0, step) step at each.
  # The knots count from 1 January of the first year, so a new year of data moves none of them.
  r0:
    knots: {every: 4}
    first: {prior: lognormal, median: 1.5, spread: 0.5, source: modelling choice}
    step: {prior: lognormal, median: 0.03, spread: 1.2, source: modelling choice}
  reporting:
    knots: 1
    first: {prior: logit_normal, mean: -0.5, spread: 0.7, source: modelling choice}
    step: 1

  # The run starts in balance with the first count of this series, per head, times the factor.
  start:
    series: cases
    factor: {prior: lognormal, median: 1, spread: 0.3, source: modelling choice}

  # These apply wherever the model has a parameter of that name. The rest keep the model file's value.
  parameters:
    biting: {value: 0.4, source: Ankomah (2012) table 4.5}
    mosquito_to_human: {value: 0.0655, source: Ankomah (2012) table 4.5}
    human_to_mosquito: {value: 0.42, source: Ankomah (2012) table 4.5}
    human_progression: {value: 1/14, source: Ankomah (2012) table 4.5}
    mosquito_progression: {value: 1/11, source: Ankomah (2012) table 4.5}
    human_death: {value: 1 / (64 * 365.25), source: "life expectancy of 64 years, Ankomah (2012) table 4.4"}
    malaria_death: {value: 2.7e-6, source: Ankomah (2012) table 4.5}
    recovery: {prior: lognormal, median: 1/7, spread: 0.25, source: "median from Ankomah (2012) table 4.5; the spread is a modelling choice"}
    immunity_loss: {prior: lognormal, median: 1/90, spread: 0.4, source: "median from Ankomah (2012) table 4.5; the spread is a modelling choice"}
    mosquito_death: {prior: lognormal, median: 1/25, spread: 0.2, source: "median from Ankomah (2012) table 4.5; the spread is a modelling choice"}

  # How each measure in the data is compared with the model, when `observed` lists it.
  series:
    cases:
      flow: onset
      family: negative_binomial
      reported: true
      noise: {prior: lognormal, median: 0.1, spread: 0.7, source: modelling choice}
    deaths:
      flow: malaria_deaths
      family: negative_binomial
      reported: true
      noise: {prior: lognormal, median: 0.1, spread: 0.7, source: modelling choice}
    estimated_cases:
      flow: onset
      family: lognormal
      noise: {prior: lognormal, median: 0.1, spread: 0.7, source: modelling choice}
      bias: {prior: lognormal, median: 1, spread: 0.13, source: "the width of WHO's bounds, whose errors are shared between years"}

  # Days in each state, for the stocks in seir.csv. The fit does not use them.
  durations: {exposed: 14, infectious: 7, recovered: 90}

analyses:
  # `griffin` has its own priors for R0, the counts and treatment, in place of the defaults: `malariafit models griffin`.
  ghana_surveys:
    question: Counts and parasite surveys together, under the standard model of malaria
    place: Ghana
    data: data/ghana
    model: griffin
    first_year: 2004
    observed: [cases, prevalence]
    alternatives:
      even_biting:
        title: Everyone of an age is bitten equally
        parameters: {biting_variance: 0}
      no_effect_of_nets:
        title: Nets have no effect
        parameters: {net_effectiveness: 0}
      twice_the_other_fevers:
        title: Twice as many fevers have other causes
        clinics: {other_fevers: 1.4}
      shifted_knots:
        title: Knots two years later
        r0: {knots: {shift: 2}}

  accra_surveys:
    question: Counts and parasite surveys together, under the standard model of malaria
    place: Greater Accra
    data: data/greater_accra
    model: griffin
    first_year: 2000
    observed: [cases, prevalence]
    priors_without: Ghana  # whose national surveys took in Greater Accra's children
    alternatives:
      even_biting:
        title: Everyone of an age is bitten equally
        parameters: {biting_variance: 0}
      no_effect_of_nets:
        title: Nets have no effect
        parameters: {net_effectiveness: 0}
      shifted_knots:
        title: Knots two years later
        r0: {knots: {shift: 2}}

  # The papers' models, fitted to counts alone. They are here for comparison, so they skip some stages.
  accra:
    question: The rise in counts is a rise in transmission
    place: Greater Accra
    data: data/greater_accra
    skip: [addition]
    first_year: 2000
    observed: [cases, deaths]
    parameters:
      malaria_death: {prior: lognormal, median: 1.0e-4, spread: 2, source: modelling choice}
    alternatives:
      long_infections:
        title: Infections last 200 days, and immunity a year
        parameters:
          recovery: {prior: lognormal, median: 1/200, spread: 0.25, source: "about as long as a carrier stays one in the model griffin"}
          immunity_loss: {prior: lognormal, median: 1/365, spread: 0.4, source: modelling choice}
      half_the_reporting:
        title: Half as many cases are reported
        reporting: {first: {mean: -1.46}}  # a prior median of 19%, not 38%
      shifted_knots:
        title: Knots two years later
        r0: {knots: {shift: 2}}

  accra_reporting:
    question: The rise in counts is a rise in reporting
    place: Greater Accra
    data: data/greater_accra
    skip: [series, backtest, addition, project]
    first_year: 2000
    observed: [cases, deaths]
    r0: {knots: 1}
    reporting: {knots: {every: 4}}
    parameters:
      malaria_death: {prior: lognormal, median: 1.0e-4, spread: 2, source: modelling choice}
    alternatives:
      long_infections:
        title: Infections last 200 days, and immunity a year
        parameters:
          recovery: {prior: lognormal, median: 1/200, spread: 0.25, source: "about as long as a carrier stays one in the model griffin"}
          immunity_loss: {prior: lognormal, median: 1/365, spread: 0.4, source: modelling choice}
      half_the_reporting:
        title: Half as many cases are reported
        reporting: {first: {mean: -1.46}}
      shifted_knots:
        title: Knots two years later
        reporting: {knots: {shift: 2}}

  ghana:
    question: Transmission and reporting both change, anchored by WHO's estimates
    place: Ghana
    data: data/ghana
    skip: [series, addition]
    first_year: 2004
    observed: [cases, estimated_cases]
    reporting: {knots: {every: 4}, first: {mean: -2, spread: 1}}
    start: {series: estimated_cases}
    alternatives:
      long_infections:
        title: Infections last 200 days, and immunity a year
        parameters:
          recovery: {prior: lognormal, median: 1/200, spread: 0.25, source: "about as long as a carrier stays one in the model griffin"}
          immunity_loss: {prior: lognormal, median: 1/365, spread: 0.4, source: modelling choice}
      half_the_reporting:
        title: Half as many cases are reported
        reporting: {first: {mean: -2.76}}
        series: {estimated_cases: {bias: {median: 0.5}}}  # WHO's estimates set the share, so they must be half the truth
      shifted_knots:
        title: Knots two years later
        r0: {knots: {shift: 2}}
        reporting: {knots: {shift: 2}}

  accra_ngwa_shu:
    question: The rise is transmission, and the immune still infect mosquitoes
    place: Greater Accra
    data: data/greater_accra
    skip: [series, alternatives, backtest, addition, project]
    model: ngwa_shu
    first_year: 2000
    observed: [cases, deaths]
    parameters:
      malaria_death: {prior: lognormal, median: 1.0e-4, spread: 2, source: modelling choice}

  accra_sirs_si:
    question: The rise is transmission, and infection has no latent stage
    place: Greater Accra
    data: data/greater_accra
    skip: [series, alternatives, backtest, addition, project]
    model: sirs_si
    first_year: 2000
    observed: [cases, deaths]
    parameters:
      malaria_death: {prior: lognormal, median: 1.0e-4, spread: 2, source: modelling choice}

  ghana_2017_vintage:
    question: The rise is transmission, under the model of Appiah et al. (2024) and on their table
    place: Ghana
    data: data/ghana_2017_vintage
    skip: [series, alternatives, backtest, addition, project]
    model: seirs_si_control
