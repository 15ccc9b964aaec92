# The hooks call the Makefile, so that they use the same tools, in the same versions, as CI does.
repos:
  - repo: local
    hooks:
      - id: format
        name: Format the Python and the C
        entry: make format
        language: system
        types_or: [python, c]
        pass_filenames: false
      - id: lint
        name: Check style, types, layers and C warnings
        entry: make lint
        language: system
        types_or: [python, c, toml]
        pass_filenames: false
