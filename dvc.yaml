# Outputs persist, so that a stage that fails leaves the earlier ones whole. Stages replace them atomically.
# Under ${code}, each stage lists all that it imports; a test keeps those lists true.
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
        - ${code}/catalogue
        - ${code}/dynamics
        - ${code}/inference
        - ${code}/models
        - ${code}/preparation
        - ${code}/stages/fingerprints.py
        - ${code}/stages/ingest.py
        - ${code}/stages/job.py
        - ${code}/tables
      params:
        - configs/analyses.yaml:
            - defaults
            - analyses.${key}
      outs:
        - outputs/${key}/inputs.json: &in_git {cache: false, persist: true}
        - outputs/${key}/audit.json: *in_git
        - outputs/${key}/provenance/ingest.json: *in_git

  series:
    foreach: ${analyses}
    do:
      cmd: malariafit stage series
      deps:
        - outputs/${key}/inputs.json
        - ${code}/base
        - ${code}/catalogue
        - ${code}/inference
        - ${code}/models
        - ${code}/stages/fingerprints.py
        - ${code}/stages/job.py
        - ${code}/stages/series.py
        - ${code}/stages/stored.py
        - ${code}/tables
      outs:
        - outputs/${key}/seir.csv: *in_git
        - outputs/${key}/provenance/series.json: *in_git

  fit:
    foreach: ${analyses}
    do:
      cmd: malariafit stage fit
      deps:
        - outputs/${key}/inputs.json
        - ${code}/base
        - ${code}/catalogue
        - ${code}/dynamics
        - ${code}/inference
        - ${code}/models
        - ${code}/stages/fingerprints.py
        - ${code}/stages/fit.py
        - ${code}/stages/job.py
        - ${code}/stages/stored.py
        - ${code}/tables
      outs:
        - outputs/${key}/least_squares.json: *in_git
        - outputs/${key}/provenance/fit.json: *in_git

  sample:
    foreach: ${analyses}
    do:
      cmd: malariafit stage sample
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/least_squares.json
        - ${code}/base
        - ${code}/catalogue
        - ${code}/dynamics
        - ${code}/inference
        - ${code}/models
        - ${code}/stages/fingerprints.py
        - ${code}/stages/job.py
        - ${code}/stages/sample.py
        - ${code}/stages/stored.py
        - ${code}/tables
      outs:
        - outputs/${key}/posterior.nc: &cached {persist: true}
        - outputs/${key}/provenance/sample.json: *in_git

  report:
    foreach: ${analyses}
    do:
      cmd: malariafit stage report
      deps:
        - outputs/${key}/inputs.json
        - outputs/${key}/least_squares.json
        - outputs/${key}/posterior.nc
        - ${code}/base
        - ${code}/catalogue
        - ${code}/dynamics
        - ${code}/inference
        - ${code}/models
        - ${code}/report
        - ${code}/stages/fingerprints.py
        - ${code}/stages/job.py
        - ${code}/stages/report.py
        - ${code}/stages/stored.py
        - ${code}/stages/stored_fit.py
        - ${code}/tables
      metrics:
        - outputs/${key}/metrics.json: *in_git
      plots:
        - outputs/${key}/r0.csv: {cache: false, persist: true, x: year, y: median, y_label: median R0}
      outs:
        - outputs/${key}/summary.json: *in_git
        - outputs/${key}/parameters.csv: *in_git
        - outputs/${key}/predictive.csv: *in_git
        - outputs/${key}/compartments.csv: *in_git
        - outputs/${key}/figures: *cached
        - outputs/${key}/provenance/report.json: *in_git
