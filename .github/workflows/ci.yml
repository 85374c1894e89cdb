name: CI

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    name: Linux, QEMU and Wine
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    # .ci/run is written for root on Debian 12. Its tests make loop devices and mounts, and leave orphans for an init to reap.
    container:
      image: debian:12
      options: --privileged --init
      volumes:
        - /dev:/dev
    steps:
      - name: Install what the next steps need
        run: apt-get update -qq && apt-get install -qq -y --no-install-recommends ca-certificates curl git libicu72 procps unzip
      - uses: actions/checkout@v4
        with:
          # The compatibility tests build the released commit.
          fetch-depth: 0
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - run: git config --global --add safe.directory '*'
      - run: .ci/run

  windows:
    name: Microsoft's driver, on mounted images
    runs-on: windows-2022
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - run: tests/windows/Test-Drive.ps1 -AlsoAsOrdinaryUser -Report "$env:RUNNER_TEMP/disclock-report.txt"
        shell: pwsh
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: windows-report
          path: ${{ runner.temp }}/disclock-report.txt
