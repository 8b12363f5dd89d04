PG_CONFIG ?= pg_config
export PG_CONFIG

# These are expanded only in recipes, because pg_config may not exist until the set-up has run.
PG_MAJOR = $(shell '$(PG_CONFIG)' --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/')
PGRX = PGRX_PG_CONFIG_PATH="$$(command -v '$(PG_CONFIG)')"
EXTENSION = --package pg_dql --features pg$(PG_MAJOR)
SHELL_SCRIPTS = $(shell git ls-files -z --cached --others --exclude-standard | \
	xargs -0 awk '/^.(!.*[\/ ](ba)?sh$$| shellcheck shell=)/ { print FILENAME } { nextfile }')

PYTHON = '$(or $(CARGO_TARGET_DIR),target)/venv/bin/python'
# Under sudo, `make install` takes what `make` built: root may have no Rust, and should own nothing in target/.
CAN_BUILD = $(if $(SUDO_USER),,$(shell command -v cargo))

.PHONY: build install uninstall demo test test-unit test-sql test-citus test-clients fuzz bench lint package clean help
.NOTPARALLEL:

build: build-$(or $(PROFILE),release) ## Build the extension and the dql command

install: $(if $(CAN_BUILD),build) ## Install them into the PostgreSQL of PG_CONFIG and into PREFIX/bin
	scripts/install

uninstall: ## Remove what install copied
	scripts/install --remove

demo: setup-demo build-$(or $(PROFILE),dev) ## Query a sample graph on a throwaway server, then stay in psql
	@scripts/cluster run examples/demo/run

test: test-unit test-sql ## Run all tests

test-unit: setup-build ## Run the tests that need no server
	cargo test --locked --workspace

test-sql: setup-test build-$(or $(PROFILE),dev) ## Run the tests through SQL; PYTEST_ARGS='-k name' picks some
	CLUSTER_SETTINGS="fsync = off; $$CLUSTER_SETTINGS" scripts/cluster run $(PYTHON) -m pytest $(PYTEST_ARGS)

test-citus: setup-test build-$(or $(PROFILE),dev) ## Run the tests of a distributed graph; Citus must be installed
	scripts/test-citus $(PYTEST_ARGS)

test-clients: setup-clients build-$(or $(PROFILE),dev) ## Lint and run examples/clients; CLIENTS='node sqlx' picks some
	CLUSTER_SETTINGS="fsync = off; listen_addresses = localhost" scripts/cluster run scripts/test-clients $(CLIENTS)

fuzz: fuzz/Cargo.lock ## Run the fuzz targets side by side for FUZZ_SECONDS (default: 600)
	scripts/fuzz

bench: setup-demo setup-python build-release ## Measure on a throwaway server; ARGS=--help lists the options
	@PROFILE=release scripts/cluster run $(PYTHON) -m benches $(ARGS)

lint: setup-lint fuzz/Cargo.lock ## Check the format and style of Rust, Python and shell
	cargo fmt --all --check
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m ruff check
	$(PYTHON) -m mypy
	shellcheck --external-sources $(SHELL_SCRIPTS)
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(PGRX) cargo clippy --locked $(EXTENSION) --all-targets -- -D warnings
	cargo clippy --manifest-path fuzz/Cargo.toml --no-default-features \
		--target-dir '$(or $(CARGO_TARGET_DIR),target)' -- -D warnings

package: setup-package build-release ## Build a .deb with the extension and the command
	scripts/package

clean: ## Delete all that was built
	cargo clean

help: ## List the targets and variables
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-12s %s\n", $$1, $$2 }' Makefile
	@echo
	@echo '  PG_CONFIG    the PostgreSQL to build for (default: pg_config)'
	@echo '  PROFILE      release or dev (default: dev for demo and test, else release)'
	@echo '  PREFIX       where the command is installed (default: /usr/local)'
	@echo '  DESTDIR      is put before every installed path'

# The fuzzers are a workspace of their own, which should test the same versions of every library.
fuzz/Cargo.lock: Cargo.lock
	cp $< $@

setup-%:
	@scripts/setup $*

# Two runs of cargo, so that the server's feature does not reach the command.
build-%: setup-build
	cargo build --locked --profile $* --package pg_dql_cli
	$(PGRX) cargo build --locked --profile $* $(EXTENSION)
