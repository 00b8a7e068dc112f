# The prices of the interventions in packages.yaml. Replace them with your own: no model is solved again. See docs/plan.md.
# A price is paid for each person reached, at each round. For an intervention with no rounds, it is paid each year.
# A price is a number or a prior. A plan keeps to its budget at the medians. These spreads are modelling choices.
format: 1

currency: US dollars

costs:
  net:
    title: A pyrethroid net
    intervention: nets
    price: {prior: lognormal, median: 2.02, spread: 0.1}
    source: "Global Fund prices, 2024, as cited by mrc-ide/treasure"
    shared_by: 1.8   # people
  net_delivery:
    title: Delivering a net
    intervention: nets
    price: {prior: lognormal, median: 1.50, spread: 0.3}
    source: "Sherrard-Smith et al. (2022), as cited by mrc-ide/treasure"
    shared_by: 1.8
  spraying:
    title: Spraying, for a person for a year
    intervention: spraying
    price: {prior: lognormal, median: 7.44, spread: 0.3}
    source: "The President's Malaria Initiative's cost analysis, 2020, as cited by mrc-ide/treasure"
  chemoprevention:
    title: Chemoprevention, for a child for a round
    intervention: chemoprevention
    price: {prior: lognormal, median: 0.91, spread: 0.3}
    source: "Gilmartin et al. (2021), as cited by mrc-ide/treasure"
