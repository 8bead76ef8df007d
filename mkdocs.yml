# `make docs` builds the manual into site/. The hook lays it out as the repository is, so paths start at the root.
site_name: cran-opt
hooks: [docs/tools/hooks.py]
watch: [README.md, validation]

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: |
  /docs/architecture.md
  /docs/lessons/answers/
  /models/
  /validation/

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
plugins: [search, offline]
extra_css: [docs/tools/formulas.css]
extra:
  generator: false
  polyfills: [assets/iframe-worker.js] # the hook writes it; without this name, the offline plugin would use a CDN

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }

nav:
  - README.md
  - Guides:
      - docs/validate.md
      - docs/judge-your-scheduler.md
      - docs/constraints.md
      - docs/your-model.md
      - docs/batches.md
      - docs/learning.md
      - docs/matlab.md
      - docs/notebooks.md
      - docs/studies.md
  - Look it up:
      - docs/model.md
      - docs/uplink.md
      - docs/methods.md
      - docs/certificates.md
      - docs/file-formats.md
      - docs/commands.md
      - docs/glossary.md
  - Reference:
      - docs/reference/api.md
      - docs/reference/commands.md
  - Lessons:
      - docs/lessons/README.md
      - docs/lessons/1_link.md
      - docs/lessons/2_cones.md
      - docs/lessons/3_convexity.md
      - docs/lessons/4_inner_outer.md
      - docs/lessons/5_duality.md
      - docs/lessons/6_integers.md
      - docs/lessons/7_cells.md
  - Internals:
      - docs/internals/README.md
      - docs/internals/architecture.md
      - docs/internals/fast-solvers.md
      - docs/internals/discrete-models.md
      - docs/internals/conic.md
      - docs/internals/paper-algorithms.md
      - docs/internals/proofs.md
      - docs/internals/assumptions.md
      - docs/internals/running.md
      - docs/internals/benchmarks.md
