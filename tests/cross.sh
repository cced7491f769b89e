#!/bin/bash
# Cross-compiles everything, and runs the C tests under qemu-user. Usage: tests/cross.sh arm64|armhf
# The libraries are unpacked into build/, so this host's own packages stay as they are.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

case ${1:-} in
arm64) triplet=aarch64-linux-gnu family=aarch64 ;;
armhf) triplet=arm-linux-gnueabihf family=arm ;;
*) exit 2 ;;
esac
folder=$PWD/build/cross-$1
root=$folder/root
blas=$root/usr/lib/$triplet/openblas-pthread

if [[ ! -f $folder/machine.ini ]]; then
    rm -rf "$folder"
    mkdir -p "$folder"
    # shellcheck source=/dev/null
    mmdebstrap --quiet --variant=extract --architectures="$1" --skip=check/qemu \
        --include=libc6-dev,libuv1-dev,libopenblas-pthread-dev,liblapacke-dev,libmsgpack-dev \
        --include=libkissfft-dev,libaec-dev,libyaml-dev,libexpat1-dev,libjansson-dev,libssl-dev,libsystemd-dev,libmicrohttpd-dev \
        --include=libcmocka-dev "$(. /etc/os-release && echo "$VERSION_CODENAME")" "$root"
    find "$root" -type l -lname '/*' -print0 | while IFS= read -r -d '' link; do
        ln -sfn "$root$(readlink "$link")" "$link"
    done
    cat >"$folder/machine.ini" <<END
[binaries]
c = ['$triplet-gcc', '--sysroot=$root']
ar = '$triplet-ar'
strip = '$triplet-strip'
pkgconfig = 'pkg-config'
exe_wrapper = ['qemu-$family', '-L', '$root', '-E', 'LD_LIBRARY_PATH=$blas']
[built-in options]
c_args = ['-isystem$root/usr/include/$triplet']
c_link_args = ['-L$root/usr/lib/$triplet', '-Wl,-rpath-link,$blas:$root/usr/lib/$triplet:$root/lib/$triplet']
[properties]
sys_root = '$root'
pkg_config_libdir = ['$root/usr/lib/$triplet/pkgconfig', '$root/usr/share/pkgconfig', '$blas/pkgconfig']
[host_machine]
system = 'linux'
cpu_family = '$family'
cpu = '$family'
endian = 'little'
END
fi

[[ -f $folder/build/build.ninja ]] ||
    meson setup "$folder/build" --cross-file "$folder/machine.ini" -Dwerror=true -Dtests=enabled
ninja -C "$folder/build"
status=0
meson test -C "$folder/build" --no-rebuild --print-errorlogs || status=1
mkdir -p build/results
cp "$folder/build/meson-logs/testlog.junit.xml" "build/results/$1-unit.xml"
exit "$status"
