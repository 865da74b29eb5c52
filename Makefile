# Every target sets up what it needs in .venv. It takes Python 3.11+ and a C compiler.
PYTHON ?= python3
VENV ?= .venv
IMAGES ?=

BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
SOURCES := meson.build meson.options pyproject.toml \
	$(shell find csrc pkg -type f -not -path '*/__pycache__/*')

.PHONY: tools demo test test-shipping test-oldest test-napari docs lint lint-workflows bench test-c test-aarch64 test-wheel figures fit clean

tools: $(VENV)/tools

demo: $(VENV)/installed
	mkdir -p build
	$(BIN)/burnish denoise examples/noisy-cat.png build/clean-cat.png --force \
		--compare build/before-and-after.png
	@echo "Open build/before-and-after.png: before, after, and what was removed"

PYTEST ?= -n auto --dist worksteal
test: $(VENV)/installed $(VENV)/extra-test $(VENV)/extra-all
	$(BIN)/python -m pytest $(PYTEST) -m 'not shipping'

test-shipping: $(VENV)/installed $(VENV)/extra-test
	$(BIN)/python -m pytest tests/package/test_shipping.py -m shipping

# The same wheel, beside the oldest version of each dependency and extra that pyproject.toml allows.
# Left out are the tests of C alone, and most of the contract, whose calls the others make too.
# AVIF and HEIC need a later Pillow than the rest, so they come afterwards.
OLDEST := $(abspath build/oldest)
LEANING := tests/cli tests/damage tests/documents tests/files tests/kernels/test_inverse.py \
	tests/package/test_examples.py tests/release tests/restore tests/measure/test_psf.py \
	$(filter-out %/test_contract.py,$(wildcard tests/arrays/test_*.py))
test-oldest: $(VENV)/wheel
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/first.txt
	$(PYTHON) .ci/oldest.py --later > $(OLDEST)/later.txt
	$(OLDEST)/bin/python -m pip install --quiet --no-compile --only-binary :all: -r $(OLDEST)/first.txt $(VENV)/dist/*.whl
	PATH="$(OLDEST)/bin:$$PATH" python -m pytest $(PYTEST) $(LEANING) -k 'not draw1 and not draw2'
	$(OLDEST)/bin/python -m pip install --quiet --no-compile -r $(OLDEST)/later.txt
	$(OLDEST)/bin/python -m pytest tests/files -k 'avif or heic'

# The panel in the real napari, installed as a user does it. This needs Xvfb and Mesa, as in
# .ci/install-packages.
NAPARI := $(abspath build/napari)
test-napari: $(NAPARI)/installed
	xvfb-run --auto-servernum --server-args='-screen 0 1400x1000x24' \
		$(NAPARI)/bin/python -m pytest tests/napari/test_panel.py \
		-o filterwarnings=ignore::DeprecationWarning

docs: $(VENV)/installed $(VENV)/extra-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees \
		docs build/site
	@echo "Open build/site/index.html"

ACTIONLINT ?= actionlint
lint-workflows:
	$(ACTIONLINT) .github/workflows/*.yml

lint: $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=pkg $(BIN)/lint-imports --no-cache
	$(BIN)/cython-lint pkg/burnish/*.pxd pkg/burnish/_kernels/*.pxi pkg/burnish/_kernels/*.pyx \
		examples/*/*.pyx

# The C tests, with warnings as errors, under the sanitizers named.
SANITIZE ?= address,undefined
test-c: $(VENV)/tools
	$(BIN)/meson setup --reconfigure build/c-$(SANITIZE) -Dpython=false -Dtests=true -Dwerror=true \
		-Dbuildtype=debugoptimized -Db_sanitize=$(SANITIZE) -Db_lundef=false
	$(BIN)/meson test -C build/c-$(SANITIZE) --print-errorlogs $(C_TESTS)

test-aarch64: $(VENV)/tools
	$(BIN)/meson setup --reconfigure build/aarch64 -Dpython=false -Dtests=true -Dwerror=true \
		--cross-file tests/c/aarch64.ini
	$(BIN)/meson test -C build/aarch64 --print-errorlogs

# Build the sdist and from it the wheel, repair that, and test it in a fresh environment.
# TEST_PYTHON and PINS choose the environment, as in PINS='numpy==1.26.0 scipy==1.12.0'.
TEST_PYTHON ?= $(PYTHON)
test-wheel: $(VENV)/tools
	rm -rf build/wheel
	$(BIN)/python -m pip install --quiet --no-compile build auditwheel patchelf
	$(BIN)/python -m build --outdir build/wheel
	$(BIN)/auditwheel repair --wheel-dir build/wheel/repaired build/wheel/*-cp311-abi3-*.whl
	$(TEST_PYTHON) -m venv build/wheel/venv
	build/wheel/venv/bin/python -m pip install --quiet --no-compile "$$(echo build/wheel/repaired/*.whl)[test,all]" $(PINS)
	build/wheel/venv/bin/python -m pytest

figures: $(VENV)/installed $(VENV)/extra-bench
	$(BIN)/python benchmarks/run.py $(IMAGES) --write

bench: $(VENV)/installed $(VENV)/extra-bench
	$(BIN)/python benchmarks/run.py $(IMAGES)

# Make csrc/model/weights.bin again, from IMAGES, a folder of clean photographs. The second stage
# runs the library with the weights of the first.
SEED ?= 0
FIT := OMP_NUM_THREADS=1 $(BIN)/python -m fitting --seed $(SEED)
fit: $(VENV)/installed $(VENV)/extra-fit
	rm -rf build/fit
	$(FIT) description $(IMAGES) build/fit
	$(MAKE) $(VENV)/installed
	$(FIT) strength $(IMAGES) build/fit
	$(MAKE) $(VENV)/installed
	rm -rf build/fit

clean:
	rm -rf build $(VENV)

$(VENV)/tools:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile meson ninja 'meson-python>=0.18' 'Cython>=3.1'
	touch $@

# A real wheel, not an editable install, which could hide a file missing from it.
$(VENV)/wheel: $(VENV)/tools $(SOURCES)
	rm -rf $(VENV)/dist
	$(BIN)/python -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir $(VENV)/dist .
	touch $@

$(VENV)/installed: $(VENV)/wheel $(VENV)/extra-codecs
	$(BIN)/python -m pip install --quiet --no-compile --no-deps --force-reinstall $(VENV)/dist/*.whl
	touch $@

$(NAPARI)/installed: $(VENV)/wheel
	$(PYTHON) -m venv $(NAPARI)
	$(NAPARI)/bin/python -m pip install --quiet --no-compile "$$(echo $(VENV)/dist/*.whl)[napari]" pytest-qt
	$(NAPARI)/bin/python -m pip install --quiet --no-compile --no-deps --force-reinstall $(VENV)/dist/*.whl
	touch $@

$(VENV)/extra-%: $(VENV)/tools pyproject.toml
	$(BIN)/python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
		print(*p['dependencies'], *p['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/python -m pip install --quiet --no-compile -r $@.txt
	touch $@
