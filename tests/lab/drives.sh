# shellcheck shell=bash
# The lab's drives and discs. Each function adds QEMU's options to $machine. OpticalRig.cs knows the SCSI targets.
# shellcheck disable=SC2034,SC2154 # tests/lab/run sets $scratch and $share, and ends $servers

# make_disc NAME LABEL FILE BYTES
make_disc() {
    mkdir "$scratch/$1"
    head -c "$4" /dev/urandom >"$scratch/$1/$3"
    xorriso -as mkisofs -quiet -R -V "$2" -o "$share/$1.iso" "$scratch/$1" 2>/dev/null
}

# Two pressed discs and an empty drive, at SCSI targets 0 to 2, and more discs for the operator to put in.
add_drives() {
    make_disc pressed 'LAB DISC' data.bin 600000
    make_disc next 'NEXT DISC' next.bin 900000

    # QEMU calls a disc a DVD when it is too large for a CD.
    cp "$share/pressed.iso" "$share/dvd.iso"
    truncate -s 1G "$share/dvd.iso"
    cp samples/sample.iso "$share/"
    mkudffs --new-file --media-type=dvd --label='UDF DISC' "$share/udf.iso" 600 >/dev/null
    machine+=(
        -drive "if=none,id=disc0,media=cdrom,format=raw,file=$share/pressed.iso" -device 'scsi-cd,id=target0,drive=disc0,scsi-id=0,serial=LAB-A'
        -drive "if=none,id=disc1,media=cdrom,format=raw,file=$share/sample.iso" -device 'scsi-cd,id=target1,drive=disc1,scsi-id=1,serial=LAB-B'
        -drive 'if=none,id=disc2,media=cdrom' -device 'scsi-cd,id=target2,drive=disc2,scsi-id=2,serial=LAB-C'
    )
}

# Burners with blank DVD+Rs, from SCSI target 3 on, served by a tgtd of our own on loopback.
# A disc cannot be made blank again, so each burn plugs in a burner of its own.
add_burners() {
    local port=$((20000 + RANDOM % 10000)) target
    export TGT_IPC_SOCKET=$scratch/tgt
    tgtd --foreground --nr_iothreads 1 --iscsi "portal=127.0.0.1:$port" &>"$scratch/tgtd.log" &
    servers+=($!)
    for _ in {1..100}; do
        tgtadm --mode system --op show &>/dev/null && break
        sleep 0.1
    done
    for target in {3..26}; do
        tgtimg --op new --device-type cd --type dvd+r --file "$scratch/blank$target" >/dev/null
        tgtadm --lld iscsi --mode target --op new --tid "$target" --targetname "iqn.2026-01.test.disclock:$target"
        tgtadm --lld iscsi --mode logicalunit --op new --tid "$target" --lun 1 --device-type cd --backing-store "$scratch/blank$target"
        tgtadm --lld iscsi --mode target --op bind --tid "$target" --initiator-address 127.0.0.1
        machine+=(-drive "if=none,id=w$target,format=raw,file=iscsi://127.0.0.1:$port/iqn.2026-01.test.disclock:$target/1"
            -device "scsi-generic,drive=w$target,scsi-id=$target")
    done
}

# QEMU's monitor, wired to a serial port of the guest, where tests/lab/operator talks to it.
add_monitor() {
    mkfifo "$scratch"/monitor.{in,out}
    ln "$scratch/monitor.in" "$scratch/port.out"
    ln "$scratch/monitor.out" "$scratch/port.in"
    echo "$share" >"$share/path-on-host"
    machine+=(
        -chardev "pipe,id=monitor,path=$scratch/monitor" -mon 'chardev=monitor,mode=control'
        -chardev "pipe,id=port,path=$scratch/port" -device virtio-serial-pci -device 'virtserialport,chardev=port,name=monitor'
    )
}

# Six USB drives that can misbehave, and serial ports on which tests/lab/drive works them. Call it after add_monitor.
add_usb_drives() {
    local drives=6 ports=9 number
    mkdir -m 777 "$share/images"
    mkfifo "$scratch/listening"
    PYTHONPATH=tests/lab python3 -B -m usb_drive "$scratch" "$share" "$drives" "$ports" >"$scratch/listening" &
    servers+=($!)
    read -r <"$scratch/listening" || die "the USB drives did not start"
    machine+=(-device "qemu-xhci,p2=$drives,p3=0")
    for number in $(seq "$drives"); do
        machine+=(-chardev "socket,id=usb$number,path=$scratch/drive$number" -device "usb-redir,chardev=usb$number,port=$number")
    done
    for number in $(seq "$ports"); do
        machine+=(-chardev "socket,id=drives$number,path=$scratch/port$number" -device "virtserialport,chardev=drives$number,name=drives$number")
    done
}
