name: Set up smlif
description: Puts smlif, the validator for sets of XML documents, on the PATH
branding:
  icon: check-circle
  color: green

runs:
  using: composite
  steps:
    - name: Download the release that the action's tag names
      id: release
      shell: bash
      env:
        RELEASE: ${{ github.server_url }}/${{ github.action_repository }}/releases/download/${{ github.action_ref }}
      run: |
        cd "$GITHUB_ACTION_PATH"
        if .ci/download "$RELEASE" "$RUNNER_OS-$RUNNER_ARCH" "$RUNNER_TEMP/smlif/bin"; then
          echo "found=true" >>"$GITHUB_OUTPUT"
        else
          echo "There is no usable release for this version and platform, so smlif is built and cached."
          # A branch moves, so the key is made from the source and not from the ref.
          source=$(find src Cargo.toml Cargo.lock -type f | LC_ALL=C sort | xargs cat | git hash-object --stdin)
          echo "source=$source" >>"$GITHUB_OUTPUT"
        fi

    - name: Restore an earlier build
      id: cache
      if: steps.release.outputs.found != 'true'
      uses: actions/cache/restore@v6
      with:
        path: ${{ runner.temp }}/smlif
        key: smlif-${{ runner.os }}-${{ runner.arch }}-${{ steps.release.outputs.source }}

    - name: Build from source
      if: steps.release.outputs.found != 'true' && steps.cache.outputs.cache-hit != 'true'
      shell: bash
      run: |
        rustup toolchain install stable --profile minimal --no-self-update
        cargo +stable install --locked --path "$GITHUB_ACTION_PATH" --root "$RUNNER_TEMP/smlif"

    # The build is saved at once. At the end of the job it would be saved only if the model is valid.
    - name: Save the build
      if: steps.release.outputs.found != 'true' && steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v6
      with:
        path: ${{ runner.temp }}/smlif
        key: ${{ steps.cache.outputs.cache-primary-key }}

    - name: Put it on the PATH
      shell: bash
      run: echo "$RUNNER_TEMP/smlif/bin" >>"$GITHUB_PATH"
