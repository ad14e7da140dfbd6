site_name: catdfa
site_description: Dynamic financial analysis for property catastrophe reinsurers
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the reader's own fonts, so that none is fetched
  palette:
    primary: blue grey
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]

plugins: [search, offline]
hooks: [tests/manual/site_hooks.py]
extra:
  # Without a script of this name, the offline plugin fetches one from the network.
  polyfills: [assets/iframe-worker.js]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/noaa.md
      - tutorials/walkthrough.md
      - tutorials/year.md
  - How-to guides:
      - guides/set-capital.md
      - guides/price-a-renewal.md
      - guides/buy-retrocession.md
      - guides/explain.md
      - guides/validate.md
      - guides/cluster.md
      - guides/awkward-file.md
  - Explanations:
      - explanations/method.md
      - explanations/views.md
      - explanations/lines.md
      - explanations/economy.md
      - explanations/balance-sheet.md
      - explanations/dependence.md
      - explanations/capital.md
      - explanations/group.md
      - explanations/pricing.md
      - explanations/optimise.md
      - explanations/study.md
  - Reference:
      - reference/model.md
      - reference/inputs.md
      - reference/contracts.md
      - reference/sheets.md
      - reference/commands.md
      - reference/api.md
      - reference/desk.md
      - reference/events.md
      - reference/actuarial.md
      - reference/reports.md
      - reference/results.md
      - reference/findings.md
      - reference/glossary.md
      - reference/operations.md
      - reference/performance.md
      - reference/development.md
