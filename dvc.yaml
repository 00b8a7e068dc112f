# Written by malariafit, from the configs. It keeps any stages that you add, and `frozen: true` in its own.
# `code` checks that this file still suits the configs, and notes each stage's code and libraries in a file.
# Shared settings are hashed there too, and only one stage lists them, since DVC rewrites dvc.lock after every stage.
# A stage's record in outputs/provenance holds the hashes of all that it read and wrote, and so can stand for them.
# Outputs persist, so that a stage that fails leaves the earlier ones whole.
vars:
  - configs/analyses.yaml:analyses

stages:
  code:
    cmd: malariafit plan
    deps:
      - configs
      - data
      - pipeline/malariafit
      - constraints.txt
    params:
      - configs/analyses.yaml: [defaults]
    outs:
      - outputs/provenance/code: {cache: false, persist: true}
      - outputs/provenance/plan.json: {cache: false, persist: true}

  ingest:
    foreach: ${analyses}
    do:
      cmd: malariafit stage ingest
      deps:
        - ${item.data}
        - outputs/provenance/code/ingest.txt
      params:
        - configs/analyses.yaml: ["analyses.${key}"]
      outs:
        - outputs/${key}/inputs.json: {cache: false, persist: true}
        - outputs/${key}/audit.json: {cache: false, persist: true}
        - outputs/provenance/ingest/${key}.json: {cache: false, persist: true}

  audit:
    cmd: malariafit stage audit
    deps:
      - outputs/provenance/ingest
      - data
      - outputs/provenance/plan.json
      - outputs/provenance/code/audit.txt
    outs:
      - outputs/audit.json: {cache: false, persist: true}
      - outputs/provenance/audit.json: {cache: false, persist: true}

  series:
    foreach:
      ghana_surveys: {}
      accra_surveys: {}
      accra: {}
    do:
      cmd: malariafit stage series
      deps:
        - outputs/${key}/inputs.json
        - outputs/provenance/code/series.txt
      outs:
        - outputs/${key}/seir.csv: {cache: false, persist: true}
        - outputs/provenance/series/${key}.json: {cache: false, persist: true}

  fit:
    foreach: ${analyses}
    do:
      cmd: malariafit stage fit
      deps:
        - outputs/${key}/inputs.json
        - outputs/provenance/code/fit.txt
      outs:
        - outputs/${key}/least_squares.json: {cache: false, persist: true}
        - outputs/provenance/fit/${key}.json: {cache: false, persist: true}

  sample:
    foreach: ${analyses}
    do:
      cmd: malariafit stage sample
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/least_squares.json
        - outputs/provenance/code/sample.txt
      outs:
        - outputs/${key}/posterior.nc: {persist: true}
        - outputs/provenance/sample/${key}.json: {cache: false, persist: true}

  report:
    foreach: ${analyses}
    do:
      cmd: malariafit stage report
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/posterior.nc
        - outputs/${key}/least_squares.json
        - outputs/provenance/code/report.txt
      outs:
        - outputs/${key}/summary.json: {cache: false, persist: true}
        - outputs/${key}/parameters.csv: {cache: false, persist: true}
        - outputs/${key}/yearly.csv: {cache: false, persist: true}
        - outputs/${key}/predictive.csv: {cache: false, persist: true}
        - outputs/${key}/compartments.csv: {cache: false, persist: true}
        - outputs/${key}/figures: {persist: true}
        - outputs/provenance/report/${key}.json: {cache: false, persist: true}
      metrics:
        - outputs/${key}/metrics.json: {cache: false, persist: true}
      plots:
        - outputs/${key}/r0.csv: {cache: false, persist: true, x: year, y: median, y_label: median R0}

  check:
    foreach: ${analyses}
    do:
      cmd: malariafit stage check
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/posterior.nc
        - outputs/${key}/least_squares.json
        - outputs/provenance/code/check.txt
      outs:
        - outputs/${key}/checks.json: {cache: false, persist: true}
        - outputs/${key}/check_figures: {persist: true}
        - outputs/provenance/check/${key}.json: {cache: false, persist: true}

  alternatives:
    foreach:
      ghana_surveys: {}
      accra_surveys: {}
      accra: {}
      accra_reporting: {}
      ghana: {}
    do:
      cmd: malariafit stage alternatives
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/posterior.nc
        - outputs/${key}/least_squares.json
        - outputs/provenance/ingest/${key}.json
        - outputs/provenance/code/alternatives.txt
      outs:
        - outputs/${key}/alternatives.json: {cache: false, persist: true}
        - outputs/${key}/alternatives.csv: {cache: false, persist: true}
        - outputs/${key}/alternatives.png: {persist: true}
        - outputs/provenance/alternatives/${key}.json: {cache: false, persist: true}

  backtest:
    foreach:
      ghana_surveys: {}
      accra_surveys: {}
      accra: {}
      ghana: {}
    do:
      cmd: malariafit stage backtest
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/posterior.nc
        - outputs/${key}/least_squares.json
        - outputs/provenance/code/backtest.txt
      outs:
        - outputs/${key}/backtest.json: {cache: false, persist: true}
        - outputs/provenance/backtest/${key}.json: {cache: false, persist: true}

  outside:
    foreach:
      ghana_surveys: {data: data/ghana}
      accra_surveys: {data: data/greater_accra}
      accra: {data: data/greater_accra}
      accra_reporting: {data: data/greater_accra}
      ghana: {data: data/ghana}
      accra_ngwa_shu: {data: data/greater_accra}
      accra_sirs_si: {data: data/greater_accra}
      ghana_2017_vintage: {data: data/ghana}
    do:
      cmd: malariafit stage outside
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/posterior.nc
        - outputs/${key}/least_squares.json
        - ${item.data}
        - outputs/provenance/code/outside.txt
      outs:
        - outputs/${key}/outside.json: {cache: false, persist: true}
        - outputs/provenance/outside/${key}.json: {cache: false, persist: true}

  addition:
    foreach:
      ghana_surveys: {}
      accra_surveys: {}
    do:
      cmd: malariafit stage addition
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/posterior.nc
        - outputs/${key}/least_squares.json
        - outputs/provenance/ingest/${key}.json
        - outputs/provenance/code/addition.txt
      outs:
        - outputs/${key}/addition.json: {cache: false, persist: true}
        - outputs/provenance/addition/${key}.json: {cache: false, persist: true}

  project:
    foreach:
      ghana_surveys: {}
      accra_surveys: {}
      accra: {}
      ghana: {}
    do:
      cmd: malariafit stage project
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/posterior.nc
        - outputs/provenance/code/project.txt
      outs:
        - outputs/${key}/scenarios.csv: {cache: false, persist: true}
        - outputs/${key}/projection.json: {cache: false, persist: true}
        - outputs/${key}/projection_figures: {persist: true}
        - outputs/provenance/project/${key}.json: {cache: false, persist: true}

  compare:
    cmd: malariafit stage compare
    deps:
      - outputs/provenance/ingest
      - outputs/provenance/report
      - outputs/provenance/check
      - outputs/provenance/plan.json
      - outputs/provenance/code/compare.txt
    outs:
      - outputs/comparison.json: {cache: false, persist: true}
      - outputs/comparison.png: {persist: true}
      - outputs/provenance/compare.json: {cache: false, persist: true}

  replicate:
    cmd: malariafit stage replicate
    deps:
      - outputs/ghana_2017_vintage/inputs.json
      - outputs/ghana_2017_vintage/summary.json
      - outputs/provenance/ingest/ghana_2017_vintage.json
      - data
      - outputs/provenance/plan.json
      - outputs/provenance/code/replicate.txt
    outs:
      - outputs/replication.csv: {cache: false, persist: true}
      - outputs/replication.json: {cache: false, persist: true}
      - outputs/replication: {persist: true}
      - outputs/provenance/replicate.json: {cache: false, persist: true}

  control:
    cmd: malariafit stage control
    deps:
      - outputs/ghana_2017_vintage/inputs.json
      - outputs/ghana_2017_vintage/posterior.nc
      - outputs/provenance/ingest/ghana_2017_vintage.json
      - outputs/provenance/plan.json
      - outputs/provenance/code/control.txt
    params:
      - configs/control.yaml:
    outs:
      - outputs/control.json: {cache: false, persist: true}
      - outputs/control.csv: {cache: false, persist: true}
      - outputs/control_figures: {persist: true}
      - outputs/provenance/control.json: {cache: false, persist: true}

  page:
    cmd: malariafit stage page
    deps:
      - outputs/provenance/ingest
      - outputs/provenance/audit.json
      - outputs/provenance/series
      - outputs/provenance/fit
      - outputs/provenance/sample
      - outputs/provenance/report
      - outputs/provenance/check
      - outputs/provenance/alternatives
      - outputs/provenance/backtest
      - outputs/provenance/outside
      - outputs/provenance/addition
      - outputs/provenance/project
      - outputs/provenance/compare.json
      - outputs/provenance/replicate.json
      - outputs/provenance/control.json
      - outputs/provenance/plan.json
      - outputs/provenance/code/page.txt
    params:
      - configs/scenarios.yaml:
    outs:
      - outputs/report.html: {persist: true}
      - outputs/provenance/page.json: {cache: false, persist: true}
