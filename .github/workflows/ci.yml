name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    container:
      # .ci/run installs Debian's packages, some of which Ubuntu lacks.
      image: rust:1.95-bookworm
      # Some checks make network namespaces of their own.
      options: --privileged
    steps:
      - uses: actions/checkout@v4
        with:
          # The check of the public API compares with an earlier commit.
          fetch-depth: 0
          persist-credentials: false
      - name: Prepare the container
        run: |
          git config --global --add safe.directory '*'
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends iproute2 python3-venv
      - run: .ci/run
