#!/bin/sh
# Run a command that starts Ray with no network but loopback: ./loopback.sh python script.py
#
# Ray contacts cloud-metadata and outside addresses when it starts, even with its dashboard and
# usage statistics off. This needs Linux and root. The command itself must pass
# _node_ip_address="127.0.0.1" and include_dashboard=False to ray.init.
set -eu

HOME=$(mktemp -d /tmp/ray.XXXXXX)  # Short, as Ray's socket paths must be.
trap 'rm -rf "$HOME"' EXIT
echo '{}' >"$HOME/ray_bootstrap_config.yaml"
export HOME RAY_TMPDIR="$HOME" RAY_USAGE_STATS_ENABLED=0 RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0

unshare -n sh -c 'ip link set lo up && LOOPBACK_ONLY=1 exec "$@"' sh "$@"
