#!/usr/bin/env bash
# Installs what is missing, builds subray and its tests, and runs them. Arguments go to ctest.
set -euo pipefail

# shellcheck source=jobs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../jobs/setup.sh"
ensure_packages build plot python test
build_subray all -DSUBRAY_BUILD_TESTS=ON
ctest --test-dir "$subray_build" --output-on-failure --no-tests=error --parallel "$(usable_cores)" "$@"
