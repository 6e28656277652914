site_name: xgravity
theme: readthedocs
strict: true
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Overview: index.md
  - tutorial.md
  - How-to: [data.md, scenarios.md, uncertainty.md, large-runs.md, stata.md]
  - Reference: [model.md, results.md, archive.md, command-line.md, api.md, benchmarks.md]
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
