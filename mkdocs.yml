site_name: Wavepact
site_description: Run a broadcast frequency conference, with a record that anyone can verify
use_directory_urls: false  # so that the site also opens from the disk

theme:
  name: material
  font: false  # nothing is loaded from another host
  icon:
    logo: material/radio-tower
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: {icon: material/weather-night, name: Dark}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: {icon: material/weather-sunny, name: Light}
extra_css: [site.css]

nav:
  - Home: index.md
  - Concepts: concepts.md
  - How-to:
      - Tutorial: tutorial.md
      - how-to/simulate.md
      - how-to/delegation.md
      - how-to/audit.md
      - how-to/operate.md
      - how-to/python.md
  - Reference:
      - Procedure: procedure.md
      - The record: record.md
      - Station files: files.md
      - Remedies and simulation: simulation.md
      - Portal: portal.md
      - Calculation: calculation.md
      - Propagation: propagation.md
      - Analyses: analyses.md
      - Assignment: assignment.md
      - Assignment jobs: jobs.md
      - Operation: operation.md
      - Deployment: deployment.md
      - Guarantees: guarantees.md
      - Performance: performance.md
      - Credits: credits.md
      - API:  # the hook adds a page for each package
          - Overview: api.md
  - Working on the code:
      - architecture.md
      - library.md
      - Extending: extending.md
      - testing.md
      - releases.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [scripts/docs_hooks.py]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [libs]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_", "!^model_config$"]
            group_by_category: false
            members_order: source
            merge_init_into_class: true
            preload_modules: [wavepact_api]  # the client exports some of its types
            separate_signature: true
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
