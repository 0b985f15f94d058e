# The hooks use the tools of the active environment, so they are the versions that the other checks use.
exclude: ^tests/(project/stored|datasets/samples)/
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types: [python]
      - id: generate
        name: the generated pages and keywords
        entry: python docs/_tools/generate.py
        language: system
        files: ^(agents|docs|hetnet_env)/
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        types: [python]
        pass_filenames: false
