# Builds the addon on each platform, tests it there, and packs one tarball with all that passed.
# docs/install.md says which platforms have been tested.
name: release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:
permissions:
  contents: read

jobs:
  linux:
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: apt-get update && apt-get install -y cmake
      - run: npm test
      - uses: actions/upload-artifact@v4
        with: { name: "prebuild-${{ matrix.runner }}", path: "prebuilds/**/*.node" }

  others:
    continue-on-error: true
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: macos-15, compiler: clang, cxx: clang++ }
          - { runner: windows-2022, compiler: clang-cl, cxx: clang-cl }
    runs-on: ${{ matrix.runner }}
    defaults:
      run: { shell: "bash -el {0}" }
    env:
      CC: ${{ matrix.compiler }}
      CXX: ${{ matrix.cxx }}
      CMAKE_PREFIX_PATH: ${{ github.workspace }}/.native-libraries
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - uses: ilammy/msvc-dev-cmd@v1
      - run: scripts/build-libraries.sh "$CMAKE_PREFIX_PATH"
      - run: npm test
      - uses: actions/upload-artifact@v4
        with: { name: "prebuild-${{ matrix.runner }}", path: "prebuilds/**/*.node" }

  pack:
    needs: [linux, others]
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - uses: actions/download-artifact@v4
        with: { pattern: "prebuild-*", path: prebuilds, merge-multiple: true }
      - run: npm ci --ignore-scripts && npx tsc && npm pack --ignore-scripts
      - uses: actions/upload-artifact@v4
        with: { name: tarball, path: "smoothkit-*.tgz" }
