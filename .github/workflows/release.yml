# Builds a wheel and an archive for each platform. A tag such as v0.2.0 also makes a draft release.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        # action.yml finds an archive by `platform`, which is the runner's system and architecture.
        include:
          - { platform: Linux-X64, runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { platform: Linux-ARM64, runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { platform: macOS-X64, runner: macos-15-intel, target: x86_64-apple-darwin }
          - { platform: macOS-ARM64, runner: macos-15, target: aarch64-apple-darwin }
          - { platform: Windows-X64, runner: windows-2025, target: x86_64-pc-windows-msvc }
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false

      - name: Check that the tag names this version
        if: github.ref_type == 'tag'
        run: grep -q "^version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml

      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          rust-toolchain: stable
          manylinux: auto
          args: --release --out dist

      - name: Make the archive from the wheel, and try its binary
        env:
          PLATFORM: ${{ matrix.platform }}
        run: .ci/archive "$PLATFORM" dist

      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.platform }}
          path: dist
          if-no-files-found: error

  release:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          path: dist
          merge-multiple: true

      - name: Make a draft release
        working-directory: dist
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --title "smlif ${GITHUB_REF_NAME#v}" --notes "See CHANGELOG.md." ./*
