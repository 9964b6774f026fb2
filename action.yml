name: strdb
description: Fail when a change copies code, and warn when it edits only some copies of a block.
branding: { icon: copy, color: blue }

inputs:
  since:
    description: >-
      The branch, tag or commit to compare with. By default it is the base of the pull request or
      of the merge queue, else the commit before the push. It is the default branch if there is no
      such commit, or if the push brought in commits of that branch.
    default: ""
  path:
    description: The folder to run in.
    default: .
  args:
    description: More arguments for `strdb dupes`, one on each line, such as `--min-tokens=70`.
    default: ""
  version:
    description: The release to install. By default it is the version of this action.
    default: ""
  archive:
    description: The path of a tarball from `packaging/build`, to install in place of a release.
    default: ""

# Inputs reach the scripts only as variables, so that they are never read as code.
runs:
  using: composite
  steps:
    - name: Install strdb
      shell: bash
      run: '"$GITHUB_ACTION_PATH/action/install"'
      env:
        STRDB_ARCHIVE: ${{ inputs.archive }}
        STRDB_VERSION: ${{ inputs.version }}
        STRDB_REPOSITORY: ${{ github.action_repository || github.repository }}
    - name: Look for new copies
      shell: bash
      run: '"$GITHUB_ACTION_PATH/action/gate"'
      env:
        STRDB_SINCE: ${{ inputs.since }}
        STRDB_PATH: ${{ inputs.path }}
        STRDB_ARGS: ${{ inputs.args }}
        STRDB_QUEUE_BASE: ${{ github.event.merge_group.base_sha }}
        STRDB_BEFORE: ${{ github.event.before }}
        STRDB_DEFAULT_BRANCH: ${{ github.event.repository.default_branch }}
