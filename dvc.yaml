# Outputs persist, so that a stage that fails leaves the earlier ones whole. Stages replace them atomically.
# Each stage lists all the code that it imports, and a test keeps those lists true.
# A stage of the whole study depends on every analysis through their records in outputs/provenance.
vars:
  - configs/analyses.yaml
  - code: pipeline/malariafit

stages:
  ingest:
    foreach: ${analyses}
    do:
      cmd: malariafit stage ingest
      deps:
        - ${item.data}
        - configs/models
        - ${code}/base
        - ${code}/dynamics
        - ${code}/inference
        - ${code}/models
        - ${code}/reader
        - ${code}/study/fingerprints.py
        - ${code}/study/ingest.py
        - ${code}/study/job.py
        - ${code}/tables
      params:
        - configs/analyses.yaml:
            - defaults
            - analyses.${key}
      outs:
        - outputs/${key}/inputs.json: &in_git {cache: false, persist: true}
        - outputs/${key}/audit.json: *in_git
        - outputs/provenance/ingest/${key}.json: *in_git

  series:
    foreach: ${analyses}
    do:
      cmd: malariafit stage series
      deps:
        - outputs/${key}/inputs.json
        - ${code}/base
        - ${code}/inference
        - ${code}/models
        - ${code}/study/fingerprints.py
        - ${code}/study/job.py
        - ${code}/study/series.py
        - ${code}/study/stored.py
        - ${code}/tables
      outs:
        - outputs/${key}/seir.csv: *in_git
        - outputs/provenance/series/${key}.json: *in_git

  fit:
    foreach: ${analyses}
    do:
      cmd: malariafit stage fit
      deps:
        - outputs/${key}/inputs.json
        - ${code}/base
        - ${code}/dynamics
        - ${code}/inference
        - ${code}/models
        - ${code}/study/fingerprints.py
        - ${code}/study/fit.py
        - ${code}/study/job.py
        - ${code}/study/stored.py
      outs:
        - outputs/${key}/least_squares.json: *in_git
        - outputs/provenance/fit/${key}.json: *in_git

  sample:
    foreach: ${analyses}
    do:
      cmd: malariafit stage sample
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/least_squares.json
        - ${code}/base
        - ${code}/dynamics
        - ${code}/inference
        - ${code}/models
        - ${code}/study/fingerprints.py
        - ${code}/study/job.py
        - ${code}/study/sample.py
        - ${code}/study/stored.py
      outs:
        - outputs/${key}/posterior.nc: &cached {persist: true}
        - outputs/provenance/sample/${key}.json: *in_git

  report:
    foreach: ${analyses}
    do:
      cmd: malariafit stage report
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/least_squares.json
        - outputs/${key}/posterior.nc
        - ${code}/base
        - ${code}/dynamics
        - ${code}/inference
        - ${code}/models
        - ${code}/report
        - ${code}/study/fingerprints.py
        - ${code}/study/job.py
        - ${code}/study/report.py
        - ${code}/study/stored.py
        - ${code}/study/stored_fit.py
      outs:
        - outputs/${key}/summary.json: *in_git
        - outputs/${key}/parameters.csv: *in_git
        - outputs/${key}/predictive.csv: *in_git
        - outputs/${key}/compartments.csv: *in_git
        - outputs/${key}/figures: *cached
        - outputs/provenance/report/${key}.json: *in_git
      metrics:
        - outputs/${key}/metrics.json: *in_git
      plots:
        - outputs/${key}/r0.csv: {cache: false, persist: true, x: year, y: median, y_label: median R0}

  check:
    foreach: ${analyses}
    do:
      cmd: malariafit stage check
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/least_squares.json
        - outputs/${key}/posterior.nc
        - ${code}/base
        - ${code}/checks
        - ${code}/dynamics
        - ${code}/inference
        - ${code}/models
        - ${code}/report
        - ${code}/study/check.py
        - ${code}/study/fingerprints.py
        - ${code}/study/job.py
        - ${code}/study/stored.py
        - ${code}/study/stored_fit.py
      outs:
        - outputs/${key}/checks.json: *in_git
        - outputs/${key}/check_figures: *cached
        - outputs/provenance/check/${key}.json: *in_git

  backtest:
    foreach: ${analyses}
    do:
      cmd: malariafit stage backtest
      deps:
        - outputs/${key}/inputs.json
        - ${code}/base
        - ${code}/checks
        - ${code}/dynamics
        - ${code}/inference
        - ${code}/models
        - ${code}/study/backtest.py
        - ${code}/study/fingerprints.py
        - ${code}/study/job.py
        - ${code}/study/stored.py
      outs:
        - outputs/${key}/backtest.json: *in_git
        - outputs/provenance/backtest/${key}.json: *in_git

  project:
    foreach: ${analyses}
    do:
      cmd: malariafit stage project
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/posterior.nc
        - configs/scenarios.yaml
        - ${code}/base
        - ${code}/dynamics
        - ${code}/inference
        - ${code}/interventions
        - ${code}/models
        - ${code}/report
        - ${code}/study/fingerprints.py
        - ${code}/study/job.py
        - ${code}/study/project.py
        - ${code}/study/stored.py
        - ${code}/study/stored_fit.py
      outs:
        - outputs/${key}/scenarios.csv: *in_git
        - outputs/${key}/projection.json: *in_git
        - outputs/${key}/projection_figures: *cached
        - outputs/provenance/project/${key}.json: *in_git

  audit:
    cmd: malariafit stage audit
    deps:
      - data
      - ${code}/base
      - ${code}/reader
      - ${code}/study/audit.py
      - ${code}/study/fingerprints.py
      - ${code}/study/job.py
      - ${code}/tables
    params:
      - configs/analyses.yaml:
          - analyses
    outs:
      - outputs/audit.json: *in_git
      - outputs/provenance/audit.json: *in_git

  compare:
    cmd: malariafit stage compare
    deps:
      - outputs/provenance/report
      - outputs/provenance/check
      - ${code}/base
      - ${code}/checks
      - ${code}/inference
      - ${code}/models
      - ${code}/report
      - ${code}/study/compare.py
      - ${code}/study/fingerprints.py
      - ${code}/study/job.py
      - ${code}/study/stored.py
    params:
      - configs/analyses.yaml:
          - analyses
    outs:
      - outputs/comparison.json: *in_git
      - outputs/comparison.png: *cached
      - outputs/provenance/compare.json: *in_git

  replicate:
    cmd: malariafit stage replicate
    deps:
      - data
      - outputs/provenance/report
      - ${code}/base
      - ${code}/dynamics
      - ${code}/inference
      - ${code}/models
      - ${code}/reader
      - ${code}/replication
      - ${code}/report
      - ${code}/stability
      - ${code}/study/fingerprints.py
      - ${code}/study/job.py
      - ${code}/study/replicate.py
      - ${code}/study/stored.py
      - ${code}/tables
    params:
      - configs/analyses.yaml:
          - analyses
    outs:
      - outputs/replication.csv: *in_git
      - outputs/replication.json: *in_git
      - outputs/replication: *cached
      - outputs/provenance/replicate.json: *in_git

  control:
    cmd: malariafit stage control
    deps:
      - configs/control.yaml
      - configs/models
      - outputs/provenance/sample
      - ${code}/base
      - ${code}/dynamics
      - ${code}/inference
      - ${code}/interventions
      - ${code}/models
      - ${code}/report
      - ${code}/study/control.py
      - ${code}/study/fingerprints.py
      - ${code}/study/job.py
      - ${code}/study/stored.py
      - ${code}/study/stored_fit.py
    params:
      - configs/analyses.yaml:
          - analyses
    outs:
      - outputs/control.json: *in_git
      - outputs/control.csv: *in_git
      - outputs/control_figures: *cached
      - outputs/provenance/control.json: *in_git

  page:
    cmd: malariafit stage page
    deps:
      - outputs/provenance/ingest
      - outputs/provenance/series
      - outputs/provenance/fit
      - outputs/provenance/sample
      - outputs/provenance/report
      - outputs/provenance/check
      - outputs/provenance/backtest
      - outputs/provenance/project
      - outputs/provenance/audit.json
      - outputs/provenance/compare.json
      - outputs/provenance/replicate.json
      - outputs/provenance/control.json
      - ${code}/base
      - ${code}/checks
      - ${code}/report
      - ${code}/study/fingerprints.py
      - ${code}/study/job.py
      - ${code}/study/page.py
    params:
      - configs/analyses.yaml:
          - analyses
    outs:
      - outputs/report.html: *cached
      - outputs/provenance/page.json: *in_git
