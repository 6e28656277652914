site_name: xgravity
theme: readthedocs
strict: true
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - Tutorials: [tutorial.md, tariffs.md, sanctions.md, carbon.md, history.md]
  - How-to:
      - data.md
      - scenarios.md
      - answers.md
      - reporting.md
      - figures.md
      - uncertainty.md
      - policy.md
      - regions.md
      - studies.md
      - archive.md
      - large-runs.md
      - command-line.md
  - From other packages: [stata.md, geppml.md]
  - Reference: [rules.md, model.md, linked-model.md, results.md, arrays.md, api.md, benchmarks.md]
  - contributing.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_source: false
            separate_signature: true
