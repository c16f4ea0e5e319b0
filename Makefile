TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
VENV := $(TARGET)/venv
# The tests from outside run the release binary, and use peers written in Python.
OUTSIDE := EEWCAST_BIN=$(TARGET)/release/eewcast EEWCAST_PYTHON=$(VENV)/bin/python

.PHONY: build demo test lint deb test-tools

build:
	@scripts/need gcc libc6-dev pkg-config libasound2-dev ca-certificates
	cargo build --release --locked

demo: build
	$(TARGET)/release/eewcast demo

# Most tests spend their time waiting out a make, so many run at once.
test: build test-tools
	$(OUTSIDE) cargo test --locked -- --test-threads=12

lint:
	cargo fmt --check
	cargo check --locked
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --all-targets --no-default-features -- -D warnings

deb:
	packaging/build-deb.sh

test-tools: $(VENV)/installed
	@scripts/need socat chromium fonts-noto-cjk

$(VENV)/installed: tests/peers/requirements.txt
	@scripts/need python3 python3-venv
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement $<
	touch $@
