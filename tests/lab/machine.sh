# shellcheck shell=bash
# Builds the lab's kernel and initramfs. Source it after tools/common.sh.

# fetch_system ARCHITECTURE: unpacks Debian's kernel and busybox once, and sets $system and $kernel.
fetch_system() {
    system=artifacts/lab/$1
    if [[ ! -e $system/complete ]]; then
        rm -rf "$system"
        unpack_packages "$1" "$system" "linux-image-$1" busybox-static
        kernel=$(echo "$system"/boot/vmlinuz-*)
        depmod -b "$system" "${kernel##*vmlinuz-}"
        touch "$system/complete"
    fi
    kernel=$(echo "$system"/boot/vmlinuz-*)
}

# make_initramfs FOLDER INIT MODULE...: adds busybox, the modules and INIT to FOLDER, and packs it as FOLDER.cpio.
make_initramfs() {
    local module
    mkdir -p "$1"/{bin,dev,proc,sys,modules}
    cp "$system/bin/busybox" "$1/bin/"
    install -m 755 "$2" "$1/init"
    while read -r module; do
        cp "$module" "$1/modules/"
        echo "/modules/${module##*/}" >>"$1/modules/order"
    done < <(modprobe -d "$system" -S "${kernel##*vmlinuz-}" --show-depends -a "${@:3}" | awk '$1 == "insmod" && !seen[$2]++ { print $2 }')
    (cd "$1" && find . | cpio --quiet -o -H newc) >"$1.cpio"
}
