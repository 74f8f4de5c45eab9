- id: smlif
  name: smlif validate
  description: Validate a folder of XML documents, schemas and rules as one model
  entry: smlif validate
  args: [.]
  language: rust
  # A change to one file can break another, so the whole model is checked.
  pass_filenames: false
  files: (?i)(\.(xml|xsd|sch|dtd|ent|smlif)|(^|/)smlif\.toml)$

- id: smlif-files
  name: smlif validate (changed files)
  description: Validate the changed XML files against the schemas and rules given in args
  entry: smlif validate
  language: rust
  require_serial: true
  files: (?i)\.xml$
