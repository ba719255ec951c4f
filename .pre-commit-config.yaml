# To use these hooks, run `make lint` once, which puts ruff into .venv, and then `pre-commit install`.
# They run that ruff, so that they agree with `make lint`, and they download nothing.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, markdown]
