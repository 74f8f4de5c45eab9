- id: smlif
  name: smlif validate
  description: Validate a folder of XML documents, schemas and rules as one model
  entry: smlif validate
  args: [.]
  language: rust
  # A change to one file can break another, so the whole model is checked.
  pass_filenames: false
  # So can deleting a file, and pre-commit does not match deleted files against `files`.
  always_run: true

- id: smlif-files
  name: smlif validate (changed files)
  description: Validate the changed XML files against the schemas and rules given in args
  # Without the files that they refer to, their SML references would seem to have no targets.
  entry: smlif validate --with-targets
  language: rust
  require_serial: true
  files: (?i)\.xml$
