- id: strdb
  name: No new duplicate code
  description: Fails a commit that copies code. It runs the strdb on PATH.
  entry: strdb dupes --staged
  language: system
  pass_filenames: false
  # A warning of diverged copies does not fail the hook, and would otherwise be hidden.
  verbose: true
  stages: [pre-commit, pre-merge-commit, manual]
  minimum_pre_commit_version: 3.2.0
