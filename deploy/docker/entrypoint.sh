#!/bin/sh
# Numba files machine code under the exact CPU model, so kernels warmed where the image was built would be
# compiled again on nearly every other machine. Name a family of CPUs instead, one that this CPU belongs to.
set -eu

if [ -z "${NUMBA_CPU_NAME:-}" ]; then
    NUMBA_CPU_NAME=x86-64-v3
    for flag in avx2 bmi1 bmi2 f16c fma abm movbe xsave; do
        grep -qsw "$flag" /proc/cpuinfo || NUMBA_CPU_NAME=generic
    done
    export NUMBA_CPU_NAME NUMBA_CPU_FEATURES=
fi

exec knapwindow "$@"
