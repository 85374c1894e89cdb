# shellcheck shell=bash
# Shared by the project's scripts. Source it; it changes to the repository's root.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

die() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# Builds share the folder artifacts, and apt has one lock, so scripts that run side by side take turns at both.
in_turn() {
    flock --close tools/common.sh "$@"
}

# Installs those of the given Debian packages that are missing.
need_packages() {
    local package missing=() sudo=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0
    ((EUID == 0)) || sudo=(sudo)
    in_turn "${sudo[@]}" apt-get update -qq
    in_turn "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

# Makes $scratch, a folder that other users can enter and that goes when the script ends.
# A script that has more to undo defines clean_up.
make_scratch() {
    scratch=$(mktemp -d)
    chmod 755 "$scratch"
    trap 'if declare -F clean_up >/dev/null; then clean_up; fi; rm -rf "$scratch"' EXIT
    trap 'exit 143' TERM INT
}

# publish PROJECT RUNTIME FOLDER [OPTION...]: a build that needs no installed .NET, where the system allows native code.
publish() {
    local options=()
    case $2 in
        linux-x64) need_packages clang zlib1g-dev ;;
        linux-arm64)
            need_packages clang gcc-aarch64-linux-gnu libc6-dev-arm64-cross
            options=(-p:ObjCopyName=aarch64-linux-gnu-objcopy)
            ;;
        win-*) options=(--self-contained) ;;
    esac
    in_turn dotnet publish "$1" --runtime "$2" --output "$3" --verbosity quiet "${options[@]}" "${@:4}"
}

# publish_for_tests FOLDER: the native programs that the tests start.
publish_for_tests() {
    local project
    for project in src/DiscLock.Cli tests/DiscLock.Probe samples/ImageDisc samples/BurnDisc samples/ImageStation; do
        publish "$project" linux-x64 "$1"
    done
    rm -f "$1"/*.{dbg,pdb,xml}
    build tests/DiscLock.Tests
}

# Makes $scratch, and publishes those programs there unless DISCLOCK_TEST_BIN already names them.
need_test_programs() {
    make_scratch
    [[ -v DISCLOCK_TEST_BIN ]] || publish_for_tests "$scratch"
    export DISCLOCK_TEST_BIN=${DISCLOCK_TEST_BIN:-$scratch}
}

build() {
    in_turn dotnet build --verbosity quiet --nologo -consoleLoggerParameters:NoSummary "$@" | sed '/^$/d; /^Build succeeded/d; / 0 \(Warning\|Error\)/d; /^Time Elapsed/d'
}

# unpack_packages ARCHITECTURE FOLDER PACKAGE...: unpacks Debian packages of any architecture without installing them.
# For a kernel's metapackage, it takes the kernel.
unpack_packages() {
    local state package deb
    state=$(realpath -m "$2.apt")
    mkdir -p "$state/lists/partial" "$2"
    touch "$state/status"
    local options=(-o "APT::Architecture=$1" -o "APT::Architectures::=$1" -o "Dir::State=$state" -o "Dir::State::status=$state/status"
        -o "Dir::Cache=$state" -o APT::Sandbox::User="$(id -un)")
    apt-get -qq "${options[@]}" update
    for package in "${@:3}"; do
        [[ $package != linux-image-* ]] || package=$(apt-cache "${options[@]}" depends "$package" | awk '/Depends: linux-image/ && !found++ { print $2 }')
        (cd "$state" && apt-get -qq "${options[@]}" download "$package")
    done
    for deb in "$state"/*.deb; do
        dpkg -x "$deb" "$2"
    done
    rm -rf "$state"
}
