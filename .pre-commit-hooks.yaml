- id: strdb
  name: No new duplicate code
  description: Fails a commit that copies code. It runs the strdb on PATH.
  # Over a range of commits, as in CI, nothing is staged, and pre-commit names the start in a variable.
  entry: >-
    sh -c 'exec strdb dupes --staged ${PRE_COMMIT_FROM_REF:+--since "$PRE_COMMIT_FROM_REF"} "$@"' strdb
  language: system
  pass_filenames: false
  # A warning of diverged copies does not fail the hook, and would otherwise be hidden.
  verbose: true
  stages: [pre-commit, pre-merge-commit, manual]
  minimum_pre_commit_version: 3.2.0
