#!/usr/bin/env bash
# Installs what is missing, builds subray and its tests, and runs them. Arguments go to ctest.
set -euo pipefail

# shellcheck source=jobs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../jobs/setup.sh"
ensure_packages build plot python test
# With the cache, the tests of pip and of FetchContent compile almost nothing again.
cache=()
if command -v ccache >/dev/null; then
  cache=(-DCMAKE_CXX_COMPILER_LAUNCHER=ccache)
fi
CCACHE_BASEDIR=$subray_root build_subray all -DSUBRAY_BUILD_TESTS=ON "${cache[@]}"
ctest --test-dir "$subray_build" --output-on-failure --no-tests=error --parallel "$(usable_cores)" "$@"
