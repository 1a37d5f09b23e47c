# `make hooks` installs these. They run the very commands that CI does, in the project's own environment.
default_install_hook_types: [pre-commit, pre-push]
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and the import rules
        entry: make lint
        language: system
        pass_filenames: false
        always_run: true
        stages: [pre-commit]
      - id: ci
        name: all that CI runs
        entry: bash .ci/run
        language: system
        pass_filenames: false
        always_run: true
        stages: [pre-push]
