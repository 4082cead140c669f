# The project's own ruff and mypy, so that their versions are those of .ci/run. Needs uv.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: uv run --extra dev ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: uv run --extra dev ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: uv run --extra dev mypy
        language: system
        files: ^polygen_graph/.*\.py$
        pass_filenames: false
