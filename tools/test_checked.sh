#!/usr/bin/env bash
# Run the tests on kernels built with bounds checks and sanitizers. The ordinary build is left as it is.
# Arguments go to pytest.
source tools/common.sh

say "compiling the checked kernels"
rm -rf build/checked/lib
SEACOX_CHECKED=1 "$VENV_PYTHON" setup.py --quiet build --build-lib build/checked/lib

export PYTHONPATH=$PWD/build/checked/lib
# Python is not built with the sanitizer, so its runtime must load first, and the C++ one with it to catch throws.
LD_PRELOAD="$("${CC:-cc}" -print-file-name=libasan.so) $("${CC:-cc}" -print-file-name=libstdc++.so.6)"
export LD_PRELOAD
export PYTHONMALLOC=malloc # Python's own pools would hide overruns of small blocks.
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:log_path=$PWD/build/checked/fault
export UBSAN_OPTIONS=print_stacktrace=1:log_path=$PWD/build/checked/fault

rm -f build/checked/fault.*
status=0
# An index error inside a kernel that returns nothing is only printed, which pytest turns into this warning.
"$VENV_PYTHON" -m pytest -q -n 2 --dist worksteal -W error::pytest.PytestUnraisableExceptionWarning "$@" || status=$?
if grep -sE -A 30 'ERROR: AddressSanitizer|runtime error' build/checked/fault.*; then status=1; fi
exit $status
