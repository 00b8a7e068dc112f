# A batch fits every place in its tables: `malariafit run NAME`. With `automatic: true`, it is part of every run.
# An entry is laid over the `defaults` of analyses.yaml, like an analysis with no `place`. It may also have
# `pool: true`, which lets the places learn from each other; `places`, a list of the only places to fit;
# `whole`, an analysis to set beside their totals; `caption`, which goes with the results; and `map`, a GeoJSON file.
format: 1

batches:
  regions:
    question: How transmission differs between Ghana's regions
    caption: Fitted to the Malaria Atlas Project's modelled estimates, not to observed counts
    data: data/regions
    observed: [estimated_cases]
    start: {series: estimated_cases}

  region_surveys:
    question: How transmission differs between Ghana's ten old regions
    caption: Fitted to each region's four parasite surveys, 2014 to 2022
    data: data/old_regions
    model: griffin
    observed: [prevalence]
    priors_without: Ghana
    pool: true
    whole: ghana_surveys

  countries:
    question: How transmission differs between thirteen African countries
    caption: Fitted to WHO's confirmed cases and tests, and to national parasite surveys, some of them approximate
    data: data/countries
    model: griffin
    observed: [cases, prevalence]
    series: {prevalence: {examined: 3000}}  # few rows give a size, and a national survey examines at least so many
    pool: true

  malawi:
    question: How transmission differs between Malawi's districts
    caption: Fitted to each district's confirmed cases, and to two national parasite surveys. The spraying is approximate
    data: data/malawi
    model: griffin
    observed: [cases]
    series: {prevalence: {examined: 2000}}  # the rows give no size, and these surveys examine at least so many
    pool: true
    one_health_system: true
    scenarios: true  # project the packages of packages.yaml, for `malariafit allocate`
