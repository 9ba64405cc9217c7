name: Checks

on:
  push:
    branches: [main]
  pull_request:
  # New releases of the dependencies can break what no commit has touched.
  schedule:
    - cron: "0 5 1,15 * *"

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    # Debian has Chromium as a package, which Ubuntu has not. This image adds Python 3.13 to its own 3.11.
    container: python:3.13-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - name: Let Debian's Python make environments
        run: bash .ci/install-debian python3-venv python3-dev
      - run: bash .ci/run
