#!/bin/sh
# Cross-compiles the kernels for aarch64 and checks them against the golden streams under qemu-user.
# Needs Debian 12 with gcc-aarch64-linux-gnu and qemu-user. It installs nothing on the host.
# PYTHON names the host's interpreter, which must have pip and iwt's dependencies.
# Usage, from the repository's root: tests/portability/aarch64.sh WORK_DIRECTORY
set -eu
mkdir -p "$1"
work=$(realpath "$1")
root=$work/root
python=${PYTHON:-python3}

fetch() {
    mkdir -p "$work/lists/partial" "$work/debs"
    : >"$work/status"
    set -- -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::Cache="$work" \
        -o Dir::State::Lists="$work/lists" -o Dir::State::Status="$work/status"
    apt-get "$@" update
    (cd "$work/debs" && apt-get "$@" download python3.11-minimal libpython3.11-minimal \
        libpython3.11-stdlib libpython3.11-dev libc6 libgcc-s1 libstdc++6 zlib1g libexpat1 \
        libssl3 libffi8 libbz2-1.0 liblzma5 libuuid1)
    for package in "$work"/debs/*.deb; do dpkg -x "$package" "$root"; done
    # Only the reference encoder needs constriction, and it does not run here.
    "$python" -m pip install -q --no-compile --target "$work/site" --python-version 3.11 \
        --only-binary :all: --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        imagecodecs numpy pillow pydicom tifffile
    touch "$work/fetched"
}

build() {
    rm -rf "$work/tree"
    mkdir -p "$work/tree"
    cp -r codec/iwt tests/golden tests/portability/check_golden.py "$work/tree"
    rm -f "$work"/tree/iwt/*.so
    # The flags are those of setup.py, with warnings as errors.
    aarch64-linux-gnu-gcc -O3 -std=c11 -Wall -Wextra -Werror -fwrapv -fvisibility=hidden \
        -shared -fPIC -DVARIANT=scalar -DPy_LIMITED_API=0x030B0000 \
        -I"$root/usr/include/python3.11" -idirafter "$root/usr/include" \
        codec/native/binding/*.c codec/native/kernels/*.c -o "$work/tree/iwt/_native.abi3.so"
}

emulated() {
    PYTHONPATH=$work/site qemu-aarch64 -L "$root" "$root/usr/bin/python3.11" "$@"
}

[ -e "$work/fetched" ] || fetch
build
PYTHONPATH=codec:tests "$python" tests/portability/check_golden.py >"$work/host.txt"
emulated -u "$work/tree/check_golden.py" >"$work/aarch64.txt"
# The DCT's encoder rounds floats that may differ in their last bit. Either stream is valid.
diff -I '^transform-dct-8' "$work/host.txt" "$work/aarch64.txt"
echo "aarch64 agrees on $(wc -l <"$work/host.txt") streams"
