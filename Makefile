PYTHON ?= python3
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: repro test calibrate bench
.PRECIOUS: .venv/installed-%

# A fresh clone has no DVC cache, so everything is rebuilt there, even what dvc.lock calls up to date.
repro: .venv/installed
	.venv/bin/dvc repro $(if $(wildcard .dvc/cache),,--force)

test: .venv/installed-test
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/pytest -q -n auto

calibrate: .venv/installed
	.venv/bin/dvc repro ingest@accra
	.venv/bin/malariafit calibrate accra

bench: .venv/installed-bench
	.venv/bin/python benchmarks/run.py $(PARTS)

.venv/installed: pyproject.toml constraints.txt
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-%: .venv/installed
	.venv/bin/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@
