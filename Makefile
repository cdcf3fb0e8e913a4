# Every target sets up what it needs in its own virtual environment. Only Python 3.11+ is assumed,
# but `test-versions` also needs micromamba, or the interpreters named as NEWEST and LOWEST.
PYTHON ?= python3
VENV ?= .venv
VERSIONS ?= .versions
PY := $(VENV)/bin/python
INSTALL := $(PY) -m pip install --quiet --disable-pip-version-check --editable

.PHONY: help run test test-versions lint site serve check-site lab export refresh bench hunt check-install

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-14s %s\n", $$1, $$2}' Makefile

run: $(VENV)/.has-package ## run the demonstration (ARGS=--help lists its options)
	$(PY) -m fluidbridges $(ARGS)

test: $(VENV)/.has-dev ## run every notebook and every test (ARGS="-k simulation" picks some)
	$(PY) -m pytest --numprocesses 2 --dist worksteal $(ARGS)

test-versions: | $(VENV)/pyvenv.cfg ## test the package on the newest and the lowest Python and libraries
	$(PY) -m tools.versions --folder "$(VERSIONS)" --newest "$(NEWEST)" --lowest "$(LOWEST)" $(ARGS)

lint: $(VENV)/.has-dev ## ruff on all code, mypy on the package
	$(PY) -m ruff check
	$(PY) -m ruff format --check
	$(PY) -m mypy

site: $(VENV)/.has-dev ## build the site in _docs
	$(PY) -m tools.site $(ARGS)

serve: _docs/index.html ## show the site at http://127.0.0.1:8000
	$(PYTHON) -m http.server --bind 127.0.0.1 --directory _docs $(ARGS)

check-site: $(VENV)/.has-browser ## build pages, and check phones and search in Chromium (ARGS picks some)
	$(PY) -m tools.site --browser $(ARGS)

_docs/index.html:
	$(MAKE) site ARGS=

lab: $(VENV)/.has-lab ## open the notebooks in JupyterLab
	$(VENV)/bin/jupyter-lab nbs/index.ipynb $(ARGS)

export: $(VENV)/.has-dev ## write the package from the notebooks, and renew the reference
	$(PY) -m tools.export
	$(PY) -m tools.refresh reference

refresh: $(VENV)/.has-dev ## run notebooks and store their outputs (ARGS=tutorial picks some)
	$(PY) -m tools.export
	$(PY) -m tools.refresh $(ARGS)

bench: $(VENV)/.has-bench ## measure speed and memory against their targets (ARGS names some)
	$(PY) -m benchmarks $(ARGS)

hunt: $(VENV)/.has-dev ## check the stated errors on 2,000 hard models (ARGS=--help lists its options)
	$(PY) tests/hunt.py --counts tests/data/hunt.json $(ARGS)

check-install: $(VENV)/.has-dev ## try a wheel, a git URL and the sdist outside the checkout
	$(PY) -m tools.check_install

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed; name one, as in: make PYTHON=python3.12 run"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.has-package: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) .
	@touch $@

# .has-dev, .has-lab and so on: the package with the extra of that name.
$(VENV)/.has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) ".[$*]"
	@touch $@ $(VENV)/.has-package
