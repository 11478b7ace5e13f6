#!/usr/bin/env bash
# Prints the tables of docs/performance.md. Arguments choose some of them. Run it on an idle machine.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

# shellcheck source=jobs/setup.sh
source jobs/setup.sh
ensure_packages build plot python test bench
build_subray all -DSUBRAY_BUILD_TESTS=ON
SUBRAY=$subray_build/subray exec /usr/bin/python3 -B tests/bench/report.py "$@"
