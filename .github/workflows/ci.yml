name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11" # The oldest NumPy and SciPy that we allow need 3.11 or 3.12.
      - name: Install R's packages, so that the manual's R lines are tested
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends r-bioc-deseq2 r-bioc-edger
      - run: .ci/run

  others:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - name: Keep the line ends of the examples
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Test; without CI set, the browser tests may skip
        run: env -u CI python run.py test
        shell: bash
