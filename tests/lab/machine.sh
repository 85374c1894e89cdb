# shellcheck shell=bash
# Builds the lab's kernel and initramfs. Source it after tools/common.sh.

# The guest runs the programs of this machine.
need_lab_packages() {
    need_packages qemu-system-x86 qemu-block-extra tgt kmod cpio xz-utils udev xorriso dvd+rw-tools wodim eject sg3-utils \
        e2fsprogs udisks2 dbus polkitd systemd sudo acl gddrescue dvdisaster cdrdao libcdio-utils udftools python3 dmsetup cdparanoia procps
}

# The metapackage of the newest kernel that Debian serves for this release, such as linux-image-6.12-amd64.
newest_kernel() {
    local package
    compgen -G '/var/lib/apt/lists/*_Packages*' >/dev/null || in_turn apt-get update -qq
    package=$(apt-cache pkgnames linux-image- | { grep -E '^linux-image-[0-9]+\.[0-9]+-amd64$' || true; } | sort -V | tail -n 1)
    echo "${package:-linux-image-amd64}"
}

# fetch_system ARCHITECTURE METAPACKAGE: unpacks a Debian kernel and busybox once, and sets $system and $kernel.
fetch_system() {
    system=artifacts/lab/$2
    if [[ ! -e $system/complete ]]; then
        rm -rf "$system"
        unpack_packages "$1" "$system" "$2" busybox-static
        [[ -e $system/lib/modules ]] || ln -s usr/lib "$system/lib"
        kernel=$(echo "$system"/boot/vmlinuz-*)

        # depmod would spend a minute on drivers for hardware that the lab lacks.
        find "$system"/lib/modules/*/kernel -depth -regextype posix-extended \
            -regex '.*/kernel/(sound|drivers/(gpu|media|net|staging|infiniband|iio|comedi))/.*' -delete
        depmod -b "$system" "${kernel##*vmlinuz-}"
        touch "$system/complete"
    fi
    kernel=$(echo "$system"/boot/vmlinuz-*)
}

# unpack_modules FOLDER MODULE...: puts the modules and what they need in FOLDER, and lists them in FOLDER/order.
unpack_modules() {
    local module name
    mkdir -p "$1"
    while read -r module; do
        name=$(basename "$module" .xz)
        xz --decompress --force --stdout "$module" >"$1/$name"
        echo "$name" >>"$1/order"
    done < <(modprobe -d "$system" -S "${kernel##*vmlinuz-}" --show-depends -a "${@:2}" | awk '$1 == "insmod" && !seen[$2]++ { print $2 }')
}

# make_initramfs FOLDER INIT MODULE...: adds busybox, the modules and INIT to FOLDER, and packs it as FOLDER.cpio.
make_initramfs() {
    mkdir -p "$1"/{bin,dev,proc,sys}
    cp "$system/bin/busybox" "$1/bin/"
    install -m 755 "$2" "$1/init"
    unpack_modules "$1/modules" "${@:3}"
    (cd "$1" && find . | cpio --quiet -o -H newc) >"$1.cpio"
}

# QEMU keeps the code that it has translated by address, so without norandmaps it translates libc anew for every process.
# shellcheck disable=SC2034 # for the scripts that source this
kernel_options='loglevel=1 panic=-1 mitigations=off norandmaps init_on_alloc=0 cryptomgr.notests'
