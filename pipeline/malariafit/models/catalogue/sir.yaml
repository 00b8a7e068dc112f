title: Kermack and McKendrick's SIR epidemic
source: Plemmons (2006), MSc thesis, University of Central Florida, eq. 2.3
notes: A closed population with mass action. The defaults are those for the plague at Eyam.
time_unit: months

compartments:
  S: {initial: 254, meaning: susceptible people}
  I: {initial: 7, meaning: infectious people}
  R: {initial: 0, meaning: "people removed, by recovery or death"}
infected: [I]

parameters:
  transmission: {value: 0.0178, unit: per person per month, symbol: h, meaning: infections by one infectious person of one susceptible, source: Plemmons section 2.2}
  recovery: {value: 2.73, unit: per month, symbol: r, meaning: removal of the infectious, source: Plemmons section 2.2}

flows:
  onset: {from: S, to: I, rate: transmission * S * I, infection: true}
  recoveries: {from: I, to: R, rate: recovery * I}

presets:
  eyam:
    source: Plemmons section 2.2, after Brauer and Castillo-Chavez (2001)
    duration: 12
    set: {transmission: 0.0178, recovery: 2.73, S: 254, I: 7, R: 0}
