- id: orr-check
  name: orr check
  description: Judge the BGP intent. Give its file and --routes under `args`.
  entry: orr check
  language: python
  args: [intent.yaml, --routes, routes.csv]
  files: \.(ya?ml|csv|xlsx|graphml|gml)$
  pass_filenames: false
