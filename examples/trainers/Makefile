# Each trainer pins its own Gymnasium, so each gets a virtual environment of its own.
PYTHON ?= python3
PROJECT := ../..
NEEDS_rllib := "ray[rllib]==2.61.*"
NEEDS_zoo := "rl-zoo3==2.9.*"

.PHONY: all rllib zoo conformance clean

all: rllib zoo

rllib: .venv-rllib/installed
	./loopback.sh .venv-rllib/bin/python rllib_ppo.py

zoo: .venv-zoo/installed
	.venv-zoo/bin/python -m rl_zoo3.train --algo ppo --env slicegym/Broker-v0 \
		--gym-packages slicegym --conf-file zoo_ppo.yml \
		--env-kwargs 'preset:"small"' 'split:"train"' \
		--eval-env-kwargs 'preset:"small"' 'split:"validation"' \
		--seed 0 --eval-freq 2048 --log-folder runs

# The environments' promises, on the older Gymnasium that RLlib pins.
conformance: .venv-rllib/installed
	.venv-rllib/bin/pytest $(PROJECT)/tests/test_conformance.py

clean:
	rm -rf .venv-rllib .venv-zoo runs

.venv-%/installed: $(PROJECT)/pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --no-compile torch==2.13.0
	$(@D)/bin/pip install --quiet --no-compile $(NEEDS_$*) pytest -e $(PROJECT)
	touch $@
