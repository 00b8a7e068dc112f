# What `malariafit allocate` may give each place of a batch. Editing this file refits nothing. See docs/plan.md.
# An intervention is written as in scenarios.yaml. Its prices are in costs.yaml.
format: 1

years: 3   # after the end of the data: one cycle of nets
draws: 200
shared_effects: [net_effectiveness, spraying_deaths]   # in one draw, each is high or low in all places at once

interventions:
  # The uptake and the half-lives are those with which `griffin` fits campaigns. They are modelling choices.
  old_nets: {wears_off: {net_use: 2}}
  old_spraying: {wears_off: {spraying: 0.5}}
  nets:
    every: 3
    campaign: {net_use: 0.85}
    half_life: 2
  spraying:
    coverage: 0.85
    campaign: {spraying: 1}
    size_source: Four trials of spraying added to nets (Chaccour, Kafy, Protopopoff and West), as gathered by Sherrard-Smith et al. (2022)
    caveat: At low prevalence, spraying did less in a trial than in the model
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
    caveat: The drug is taken to work as it does in the Sahel. Resistance to it is common in eastern and southern Africa

# What happens everywhere, whatever is bought. A place may always get `nothing`, which is this alone.
unfunded:
  title: today's nets wear out, spraying stops, and treatment goes on
  interventions: [old_nets, old_spraying]

packages:
  nets: {title: Nets, interventions: [nets]}
  chemoprevention: {title: Chemoprevention, interventions: [chemoprevention]}
  spraying: {title: Spraying, interventions: [spraying]}
  nets_and_chemoprevention: {title: Nets and chemoprevention, interventions: [nets, chemoprevention]}
  nets_and_spraying: {title: Nets and spraying, interventions: [nets, spraying]}
  all_three: {title: "Nets, spraying and chemoprevention", interventions: [nets, spraying, chemoprevention]}
