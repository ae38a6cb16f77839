# The manual as a site: `make docs` builds it into site/. It loads nothing from the network.
site_name: celoop
site_description: Converged cluster expansions of multicomponent crystals, from one config file
use_directory_urls: false # so that the pages also open straight from the disk
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
hooks: [docs/site/top_pages.py]
exclude_docs: |
  *.py
  __pycache__/
extra_css: [site/style.css]

theme:
  name: material
  font: false
  palette: { primary: blue grey }
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Home: index.md
  - Start here:
      - Background: background.md
      - An alloy's phase diagram: alloy.md
      - A cathode from existing DFT: cathode.md
      - From smol, icet, CASM or ATAT: other-codes.md
      - Upgrading from 0.1.0: upgrading.md
  - Building a model:
      - The lattice: lattice.md
      - Your own data: data.md
      - Mapping and oxidation states: mapping.md
      - Calculators: calculators.md
      - A cheaper surrogate: surrogate.md
      - The loop: loop.md
      - Fitting: fitting.md
      - The report: report.md
  - Running:
      - Stages and resuming: stages.md
      - On a cluster: cluster.md
      - Troubleshooting: troubleshooting.md
  - Using a model:
      - Phase diagrams: phases.md
      - The TDB file: phase-tdb.md
      - How phase diagrams are worked out: phase-method.md
      - The figure of a phase diagram: phase-figure.md
      - Monte Carlo: sampling.md
      - Percolation and diffuse scattering: observables.md
      - Where a model is valid: validity.md
      - From Python: python.md
  - Reference:
      - Config: config.md
      - API: api.md
      - Method and conventions: method.md
      - The L0L2 solver: solver.md
      - Limits: limits.md
  - Evidence:
      - Benchmarks: benchmarks.md
      - The paper's results: paper.md
      - Public data sets: datasets.md
  - Development:
      - Contributing: contributing.md
      - Architecture: architecture.md
