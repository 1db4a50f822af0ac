name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    container: rust:1.100-bookworm
    steps:
      - uses: actions/checkout@v6
        with: { fetch-depth: 0 }
      - uses: actions/setup-node@v6
        with: { node-version: 26 }
      - uses: mamba-org/setup-micromamba@v3
      - run: rustup component add clippy rustfmt
      - run: git config --global --add safe.directory "$PWD"
      - run: .ci/run

  native:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: macos-latest, rust: stable, shell: bash }
          - { os: windows-latest, rust: stable, shell: msys2 }
          - { os: ubuntu-24.04-arm, rust: stable, shell: bash }
          - { os: ubuntu-latest, rust: "1.100", shell: bash }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: ${{ matrix.shell }} {0}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with: { python-version: "3.11" }
      - uses: actions/setup-node@v6
        with: { node-version: 26 }
      # For make and the demo's compiler. Rust stays the runner's own, which links with MSVC.
      - if: runner.os == 'Windows'
        uses: msys2/setup-msys2@v2
        with: { msystem: ucrt64, path-type: inherit, install: make mingw-w64-ucrt-x86_64-gcc }
      - run: rustup default ${{ matrix.rust }}
      - run: make PYTHON=python SLOW=1 demo test-rust test-python test-node

  python:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.x", "3.14t"]
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with: { python-version: "${{ matrix.python }}", check-latest: true }
      - run: pip install . pytest numpy pyarrow
      - run: pytest python/tests/test_{vectors,cluster,balancer,threads,callers}.py
        shell: bash

  node:
    strategy:
      fail-fast: false
      matrix:
        node: ["26", latest]
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with: { node-version: "${{ matrix.node }}" }
      - run: make SLOW=1 test-node

  # With windows.h first, whose min and max are macros.
  windows-cpp:
    runs-on: windows-latest
    steps:
      - uses: actions/checkout@v6
      - uses: TheMrMilchmann/setup-msvc-dev@v4.0.0
        with: { arch: x64 }
      - run: cl /c /std:c++17 /EHsc /W4 /FIwindows.h /Iinclude tests/released/0.1.2/program.cpp
      - run: g++ -fsyntax-only -std=c++17 -Wall -include windows.h -Iinclude tests/released/0.1.2/program.cpp

  # A step of a release, like the packages below.
  newest:
    if: github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with: { python-version: "3.11" }
      - uses: actions/setup-node@v6
        with: { node-version: 26 }
      - uses: mamba-org/setup-micromamba@v3
      - run: sudo apt-get update && sudo apt-get install -y memcached
      - run: make test-newest

  packages:
    if: github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    container: rust:1.100-bookworm
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with: { node-version: 26 }
      - run: apt-get update && apt-get install -y python3-venv
      - run: git config --global --add safe.directory "$PWD"
      - run: make test-big-endian
      - run: make dist test-dist
      - uses: actions/upload-artifact@v7
        with: { name: dist, path: dist }
