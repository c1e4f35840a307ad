site_name: fastsim
theme: readthedocs
nav:
  - index.md
  - For planners:
      - tutorial.md
      - histories.md
      - backtests.md
      - calendar.md
      - allocate.md
      - outlook.md
  - For researchers:
      - model.md
      - methods.md
      - rules.md
      - studies.md
      - environments.md
      - statistics.md
      - speed.md
  - Reference:
      - interface.md
      - files.md
      - reference.md
      - development.md
validation:
  links:
    anchors: warn
  nav:
    omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            heading_level: 3
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
