# Written by `malariafit upgrade`, which keeps any stages that you add.
# Each step runs its stages for every analysis, on all cores. DVC always calls it, and it reruns only what the records
# in outputs/provenance show to be out of date. `keep` then hands each analysis's files to DVC.
# Outputs persist, so that a stage that fails leaves the earlier ones whole.
vars:
  - configs/analyses.yaml:analyses

stages:
  ingest:
    cmd: malariafit step ingest
    always_changed: true
    deps:
      - data
    params:
      - configs/analyses.yaml:
    outs:
      - outputs/provenance/ingest: {cache: false, persist: true}
      - outputs/provenance/series: {cache: false, persist: true}
      - outputs/provenance/audit.json: {cache: false, persist: true}
      - outputs/audit.json: {cache: false, persist: true}

  fit:
    cmd: malariafit step fit
    always_changed: true
    deps:
      - outputs/provenance/ingest
    outs:
      - outputs/provenance/fit: {cache: false, persist: true}

  sample:
    cmd: malariafit step sample
    always_changed: true
    deps:
      - outputs/provenance/ingest
      - outputs/provenance/fit
    outs:
      - outputs/provenance/sample: {cache: false, persist: true}

  report:
    cmd: malariafit step report
    always_changed: true
    deps:
      - outputs/provenance/ingest
      - outputs/provenance/series
      - outputs/provenance/fit
      - outputs/provenance/sample
      - outputs/provenance/audit.json
    outs:
      - outputs/provenance/report: {cache: false, persist: true}
      - outputs/provenance/check: {cache: false, persist: true}
      - outputs/provenance/alternatives: {cache: false, persist: true}
      - outputs/provenance/backtest: {cache: false, persist: true}
      - outputs/provenance/outside: {cache: false, persist: true}
      - outputs/provenance/addition: {cache: false, persist: true}
      - outputs/provenance/project: {cache: false, persist: true}
      - outputs/provenance/compare.json: {cache: false, persist: true}
      - outputs/provenance/replicate.json: {cache: false, persist: true}
      - outputs/provenance/control.json: {cache: false, persist: true}
      - outputs/provenance/page.json: {cache: false, persist: true}
      - outputs/comparison.json: {cache: false, persist: true}
      - outputs/comparison.png: {persist: true}
      - outputs/replication.csv: {cache: false, persist: true}
      - outputs/replication.json: {cache: false, persist: true}
      - outputs/replication: {persist: true}
      - outputs/control.json: {cache: false, persist: true}
      - outputs/control.csv: {cache: false, persist: true}
      - outputs/control_figures: {persist: true}
      - outputs/report.html: {persist: true}

  keep:
    foreach: ${analyses}
    do:
      cmd: malariafit step keep
      deps:
        - outputs/provenance/ingest/${key}.json
        - outputs/provenance/series/${key}.json
        - outputs/provenance/fit/${key}.json
        - outputs/provenance/sample/${key}.json
        - outputs/provenance/report/${key}.json
        - outputs/provenance/check/${key}.json
        - outputs/provenance/alternatives/${key}.json
        - outputs/provenance/backtest/${key}.json
        - outputs/provenance/outside/${key}.json
        - outputs/provenance/addition/${key}.json
        - outputs/provenance/project/${key}.json
      outs:
        - outputs/${key}/inputs.json: {cache: false, persist: true}
        - outputs/${key}/audit.json: {cache: false, persist: true}
        - outputs/${key}/seir.csv: {cache: false, persist: true}
        - outputs/${key}/least_squares.json: {cache: false, persist: true}
        - outputs/${key}/posterior.nc: {persist: true}
        - outputs/${key}/summary.json: {cache: false, persist: true}
        - outputs/${key}/parameters.csv: {cache: false, persist: true}
        - outputs/${key}/yearly.csv: {cache: false, persist: true}
        - outputs/${key}/predictive.csv: {cache: false, persist: true}
        - outputs/${key}/compartments.csv: {cache: false, persist: true}
        - outputs/${key}/figures: {persist: true}
        - outputs/${key}/checks.json: {cache: false, persist: true}
        - outputs/${key}/check_figures: {persist: true}
        - outputs/${key}/alternatives.json: {cache: false, persist: true}
        - outputs/${key}/alternatives.csv: {cache: false, persist: true}
        - outputs/${key}/alternatives.png: {persist: true}
        - outputs/${key}/backtest.json: {cache: false, persist: true}
        - outputs/${key}/outside.json: {cache: false, persist: true}
        - outputs/${key}/addition.json: {cache: false, persist: true}
        - outputs/${key}/scenarios.csv: {cache: false, persist: true}
        - outputs/${key}/projection.json: {cache: false, persist: true}
        - outputs/${key}/projection_figures: {persist: true}
      metrics:
        - outputs/${key}/metrics.json: {cache: false, persist: true}
      plots:
        - outputs/${key}/r0.csv: {cache: false, persist: true, x: year, y: median, y_label: median R0}
