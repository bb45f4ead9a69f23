# The entry points; `make help` lists them. The work is done in config/.
BUILD  ?= build
PREFIX ?= /usr/local
JOBS   ?= $(shell getconf _NPROCESSORS_ONLN)
export BUILD PREFIX

COMPILE = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS)) -f config/build.mk

# The sources of the tests in TEST, and of the test programs that their scripts call.
CHOSEN = $(wildcard $(TEST:%=test/%.c) $(shell sed -n 's|.*BUILD/\(test/[a-z]*\).*|\1.c|p' /dev/null $(wildcard $(TEST:%=test/%.sh))))

.PHONY: all python run tests test bench docs install uninstall dist format lint clean help
.NOTPARALLEL:

all: ## build the library, the examples and sumfac-mesh
	@config/require build
	+@$(COMPILE) all

python: ## build the Python package into BUILD/python, for PYTHONPATH
	@config/require build python
	+@$(COMPILE) python

run: all ## solve a problem of two million unknowns; ARGS="..." adds options, RANKS=n sets the ranks
	@. config/mpi.sh && launch "$${RANKS:-$$(default_ranks)}" $(BUILD)/examples/poisson -problem cube -dm_refine 5 -dm_hexforest_degree 4 $(ARGS)

tests: all
	+@$(COMPILE) tests

test: all ## run the quick suite; SUITE=long or SUITE=all picks another, TEST="name ..." some tests
	@config/require test
	+@$(COMPILE) $(if $(TEST),all $(CHOSEN:%.c=$(BUILD)/%),tests)
	@SUITE=$(or $(SUITE),$(if $(TEST),all,quick)) test/run $(TEST)

bench: all ## measure and draw; BENCH="part ..." picks parts, BENCH=--help lists them
	@config/require bench
	+@$(COMPILE) bench
	@. config/mpi.sh && "$$PYTHON" -B bench/run.py $(BENCH)

docs: all ## bring docs/reference.md and the tutorial's output up to date
	@. config/mpi.sh && "$$PYTHON" -B config/manual/main.py

install: all ## install under PREFIX, staged in DESTDIR
	@config/install install

uninstall: ## remove what `make install` put there
	@config/install uninstall

dist: ## pack the committed sources into an archive in BUILD
	@config/install dist

format: ## format the C sources, or those in FILES="..."
	@config/require format
	@config/lint --fix $(FILES)

lint: ## check the format and run the static checks, on everything or on FILES="..."
	@config/require build format lint
	+@$(COMPILE) settings
	@JOBS=$(JOBS) config/lint $(FILES)

clean: ## remove BUILD
	rm -rf $(BUILD)

help: ## print this list
	@sed -n 's/^\([a-z]*\):.*## /\1\t/p' makefile | expand -t 12
