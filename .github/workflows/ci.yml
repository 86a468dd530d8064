name: CI

on:
  push:
    branches: [main]
    tags: ['v*']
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

  windows:
    runs-on: windows-2025
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        # The archive is built for the first, and Rust's installer chooses the second.
        host: [x86_64-pc-windows-gnu, x86_64-pc-windows-msvc]
    env:
      # The others need Linux.
      PACKAGES: --workspace --exclude axiom-daemon-proto --exclude fake-grabber --exclude soak --exclude xtask
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: rustup default 1.95-${{ matrix.host }}
      - run: rustup component add clippy
      - run: cargo test --locked --no-fail-fast ${{ env.PACKAGES }}
      - run: cargo clippy --locked --all-targets ${{ env.PACKAGES }} -- --deny warnings

  archive:
    if: startsWith(github.ref, 'refs/tags/')
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    # Its C library is the oldest that the Linux binaries run with.
    container: rust:1.95-bookworm
    strategy:
      matrix:
        include:
          - target: x86_64-unknown-linux-gnu
          - target: armv7-unknown-linux-gnueabihf
            packages: gcc-arm-linux-gnueabihf libc6-dev-armhf-cross
          - target: aarch64-unknown-linux-gnu
            packages: gcc-aarch64-linux-gnu libc6-dev-arm64-cross
          - target: x86_64-pc-windows-gnu
            packages: gcc-mingw-w64-x86-64-win32
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Build for this machine
        if: ${{ !matrix.packages }}
        run: cargo xtask dist
      - name: Build for another machine
        if: ${{ matrix.packages }}
        run: |
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends ${{ matrix.packages }}
          rustup target add ${{ matrix.target }}
          cargo xtask dist --target ${{ matrix.target }}
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: target/dist/*
          if-no-files-found: error

  release:
    needs: [ci, windows, archive]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: archives
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" archives/* --repo "$GITHUB_REPOSITORY" --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
