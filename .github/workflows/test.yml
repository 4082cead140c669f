# NOT RUN: this workflow has only been checked with actionlint.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", resolution: lowest-direct }
          - { os: ubuntu-latest, python: "3.13", resolution: highest }
          - { os: windows-latest, python: "3.12", resolution: highest }
          - { os: macos-latest, python: "3.12", resolution: highest }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      UV_RESOLUTION: ${{ matrix.resolution }}
    steps:
      - uses: actions/checkout@v5
      - uses: astral-sh/setup-uv@v7
        with:
          python-version: ${{ matrix.python }}
      - run: uv run polygen demo
      - run: uv run polygen db stop
      - run: uv run --extra dev pytest

  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: astral-sh/setup-uv@v7
      - run: uv run --extra dev ruff check
      - run: uv run --extra dev ruff format --check
      - run: uv run --extra dev mypy
