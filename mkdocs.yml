site_name: geomirror
site_description: First-order optimization in any Riemannian geometry
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: /site/*.py
extra_css: [site/style.css]
watch: [README.md, geomirror]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]

markdown_extensions:
  - admonition
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: ["docs/site/hooks.py:Docstrings"]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - The three jobs:
      - Compare two discretizations: compare.md
      - Is it a Hessian map?: check.md
      - Your own geometry: mirrorless.md
  - Guides:
      - Recipes: recipes.md
      - Choosing a method: methods.md
      - Noisy gradients: stochastic.md
      - From a parametrization: parametrization.md
      - Figures and tables: figures.md
      - Metrics: metrics.md
      - Points and domains: domains.md
  - Reference:
      - The API at a glance: api.md
      - Every name: reference.md
      - Command line: command-line.md
      - Limits and errors: limits.md
      - The mathematics: mathematics.md
      - The papers' experiments: experiments.md
      - Benchmarks: benchmarks.md
      - Development: development.md
