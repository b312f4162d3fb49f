site_name: ipmatch
site_description: Exact optimisation of stable matchings with ties and incomplete lists
theme:
  name: readthedocs
  highlightjs: false
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Using it:
      - objectives.md
      - model.md
      - allocation.md
      - sheets.md
      - rules.md
      - formats.md
      - certificates.md
      - algorithms.md
      - studies.md
  - How it works:
      - method.md
      - presolve.md
      - proofs.md
      - performance.md
  - Reference:
      - reference.md
      - api.md
      - glossary.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false
