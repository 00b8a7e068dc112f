# A batch fits every place in its tables, each on its own: `malariafit run NAME`. It is outside the default run.
# An entry is laid over the `defaults` of analyses.yaml, like an analysis with no `place`. It may also have
# `places`, a list of the only places to fit; `caption`, which goes with the results; and `map`, a GeoJSON file.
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
