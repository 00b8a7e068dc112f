PYTHON ?= python3
FLOORS ?= $(CURDIR)/.venv/floors
export PATH := $(CURDIR)/.venv/bin:$(PATH)
unexport PYTHONDONTWRITEBYTECODE  # the install compiles nothing, so Python must keep what it compiles at import

.PHONY: repro test lint pytest browser floors calibrate validate bench
.PRECIOUS: .venv/installed-%

# A fresh clone has no DVC cache. Everything is rebuilt there, even the committed text, so that CI can compare it.
repro: .venv/installed
	.venv/bin/dvc repro $(if $(wildcard .dvc/cache),,--force)

test:
	$(MAKE) --no-print-directory --jobs 2 .venv/installed-test browser
	$(MAKE) --no-print-directory --jobs 2 lint pytest

lint: .venv/installed-test
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

pytest: .venv/installed-test
	.venv/bin/pytest -q -n auto --dist loadfile --no-loadscope-reorder

# The report is tested in Chromium. Where it cannot be installed without asking, that test is skipped, except in CI.
browser:
	@command -v chromium >/dev/null || ! command -v apt-get >/dev/null || [ "$$(id -u)" != 0 ] \
		|| (apt-get update -qq && apt-get install -y -qq --no-install-recommends chromium >/dev/null)

# The lowest version of each library that pyproject.toml allows, in an environment of its own, runs the tutorial's fit.
floors: .venv/bin/uv
	.venv/bin/uv venv --quiet --clear --python $(PYTHON) "$(FLOORS)"
	.venv/bin/uv pip install --quiet --python "$(FLOORS)" --resolution lowest-direct \
		--reinstall-package malariafit ".[dask,sbml]"
	PATH="$(FLOORS)/bin:$$PATH" .ci/fit_the_tutorial

calibrate: .venv/installed
	.venv/bin/malariafit calibrate accra
	.venv/bin/malariafit calibrate ghana_surveys --data-sets 0 --per-truth 5 --out docs/surveys

validate: .venv/installed
	.venv/bin/malariafit validate countries region_surveys --page docs/validation.md

bench: .venv/installed-bench
	BENCH_AGAINST=$(AGAINST) BENCH_RUNS="$(RUNS)" .venv/bin/python benchmarks/run.py $(PARTS)

.venv/bin/uv:
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --constraint constraints.txt uv

# uv is much faster than pip. It reads none of pip's settings, so pip takes over where only they lead to the packages.
install = .venv/bin/uv pip install --python .venv $(1) || .venv/bin/python -m pip install --no-compile $(1)

.venv/installed: pyproject.toml constraints.txt pipeline/malariafit/__init__.py | .venv/bin/uv
	$(call install,--quiet --constraint constraints.txt --editable .)
	touch $@

.venv/installed-%: .venv/installed
	$(call install,--quiet --constraint constraints.txt --editable ".[$*]")
	touch $@
