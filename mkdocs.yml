site_name: stjax
site_description: Geostatistics on JAX
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [manual.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options: {warnings: false}
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - Daily work:
      - files.md
      - geography.md
      - variograms.md
      - engines.md
      - validation.md
      - prediction.md
      - simulation.md
      - plots.md
      - command-line.md
      - large-data.md
      - jax.md
  - Models:
      - models.md
      - catalog.md
      - radial.md
      - operators.md
      - space-time.md
      - several-variables.md
      - nonstationary.md
      - negative-weights.md
      - time-derivatives.md
      - intrinsic.md
      - own-model.md
  - Reference:
      - switching.md
      - troubleshooting.md
      - limits.md
      - api.md
      - papers.md
      - benchmarks.md
      - performance.md
      - architecture.md
