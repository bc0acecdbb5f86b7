site_name: optinv
strict: true
use_directory_urls: false # so that site/index.html opens with no server

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # fetch nothing
  features: [content.code.copy, navigation.footer, navigation.sections]

extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            filters: # the second leaves out what only other parts of the package use
              - "!^_"
              - "!^(checked|simulator|program|require_gradient|reserve|joined|slopes|slopes_at\
                |guarded_.*|random_links|(searched|used)_periods|has_random_lead_time\
                |with_findings|value_from|value_is_cost|in_words)$"
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Overview: index.md
  - tutorial.md
  - Guides:
      - guides/model.md
      - guides/operations.md
      - guides/model-files.md
      - Tables: guides/tables.md
      - Exports: guides/exports.md
      - guides/command-line.md
      - Python: guides/python.md
      - guides/policies.md
      - Forecasts: guides/forecasts.md
      - Orders: guides/orders.md
      - guides/optimizers.md
      - guides/optuna.md
      - guides/exact.md
      - Yardsticks: guides/yardsticks.md
      - guides/findings.md
      - guides/results.md
      - guides/reports.md
      - Comparisons: guides/compare.md
      - guides/studies.md
      - guides/custom-policies.md
      - guides/custom-objectives.md
      - guides/custom-demand.md
      - guides/custom-optimizers.md
      - guides/learning.md
  - Measurements:
      - measurements/speed.md
      - Optimisers: measurements/optimizers.md
      - Policies: measurements/policies.md
      - Forecasts: measurements/forecasts.md
      - Yardsticks: measurements/yardsticks.md
      - Proofs: measurements/proofs.md
      - Coverage: measurements/coverage.md
      - The paper: measurements/paper.md
  - Reference:
      - reference/models.md
      - reference/problems.md
      - reference/policies.md
      - reference/optimizers.md
      - reference/studies.md
      - reference/output.md
  - architecture.md
