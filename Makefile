PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --constraint constraints.txt
DEMO := runs/demo-$(shell date +%Y%m%d-%H%M%S)

.PHONY: demo test lint benchmark clean

demo: .venv/with-agents
	$(BIN)/vcell train graph --steps 3840 --out $(DEMO)/agent
	$(BIN)/vcell compare $(DEMO)/agent pretrained@free,all --out $(DEMO)/report

test: .venv/with-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses 2 --dist worksteal

# mypy cannot follow the mapping of folders into the package, so it reads an installed copy.
lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(PIP) --no-deps --no-compile --target build/installed .
	cd build/installed && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p vcell_env

benchmark: .venv/with-dev
	$(BIN)/python benchmarks/run.py

# Also drops the compiled kernels, which go stale when a kernel that they call is edited.
clean:
	rm -rf build
	find . -name __pycache__ -not -path './.venv/*' -prune -exec rm -r {} +

.venv/with-%: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) --editable '.[$*]'
	touch $@
