#!/usr/bin/env bash
# Bring .venv up to date: Python, a compiler, the dependencies, CHOLMOD where possible, and the kernels.
# Usage: tools/prepare.sh [EXTRA], where EXTRA is an extra of pyproject.toml. Steps that are done are skipped.
source tools/common.sh
extra=${1:-}

pip_install() { "$VENV_PYTHON" -m pip install --quiet --disable-pip-version-check "$@"; }
install_extra() {
    "$VENV_PYTHON" tools/requirements.py "$@" >.venv/requirements.txt && pip_install -r .venv/requirements.txt
}

# A step is done when its stamp holds the checksum of what it depends on.
is_done() { [ "$(cat ".venv/done/$1" 2>/dev/null)" = "$2" ]; }
mark_done() { mkdir -p .venv/done && echo "$2" >".venv/done/$1"; }
checksum() { { pwd && cat "$@"; } | cksum; }
kernels_checksum() { { ls src/seacox/_kernels/*.so 2>/dev/null || true; } | checksum - setup.py ext/*; }

# Print the first Python that is new enough and can make an environment and build extensions.
usable_python() {
    local python test='
import ensurepip, os, sys, sysconfig
sys.exit(sys.version_info < (3, 11) or not os.path.exists(sysconfig.get_path("include") + "/Python.h"))'
    for python in ${PYTHON:-python3 /usr/bin/python3 python3.14 python3.13 python3.12 python3.11}; do
        "$python" -c "$test" 2>/dev/null && echo "$python" && return
    done
    return 1
}

make_environment() {
    local python
    if [ -z "${PYTHON:-}" ]; then
        usable_python >/dev/null || apt_install python3-venv python3-dev ca-certificates || true
        usable_python >/dev/null || apt_install python3.11-venv python3.11-dev || true # Ubuntu 22.04 has 3.10
    fi
    python=$(usable_python) || fail "Python 3.11 or later is needed, with venv and its headers." \
        "Run: sudo apt-get install python3-venv python3-dev, or name one with PYTHON=/path/to/python."
    say "making .venv with $("$python" --version)"
    "$python" -m venv --clear .venv
}

install_requirements() {
    local stamp=requirements${extra:+-$extra} state
    state=$(checksum pyproject.toml)
    is_done "$stamp" "$state" && return
    say "installing the ${extra:+$extra }dependencies"
    install_extra $extra
    mark_done "$stamp" "$state"
    mark_done requirements "$state"
}

install_cholmod() {
    local state packages=(libsuitesparse-dev libopenblas0-pthread g++) carry_on="carrying on with the built-in factor"
    "$VENV_PYTHON" -c 'import importlib.util as u, sys; sys.exit(not u.find_spec("sksparse"))' && return
    if ! has_header cholmod.h && ! apt_install "${packages[@]}"; then
        say "no CHOLMOD, which takes: sudo apt-get install ${packages[*]}; $carry_on"
        return
    fi
    # A build that failed would only fail again, so it waits for a change of requirements or a `make clean`.
    state=$(checksum pyproject.toml)
    if ! is_done cholmod-failed "$state"; then
        say "building scikit-sparse for CHOLMOD"
        install_extra cholmod >.venv/cholmod.log 2>&1 && return
        mark_done cholmod-failed "$state"
    fi
    say "no CHOLMOD, as scikit-sparse did not build (see .venv/cholmod.log); $carry_on"
}

install_seacox() {
    local state
    state=$(checksum pyproject.toml)
    if ! is_done seacox "$state"; then
        say "compiling the kernels"
        pip_install --no-deps --no-build-isolation --editable .
        mark_done seacox "$state"
    elif ! is_done kernels "$(kernels_checksum)"; then
        say "compiling the kernels that changed"
        "$VENV_PYTHON" setup.py --quiet build_ext --inplace
    fi
    mark_done kernels "$(kernels_checksum)"
    # As pip does for an installed package. Where Python may not write bytecode, each start would compile it all.
    "$VENV_PYTHON" -m compileall -q src
}

has_header stdio.h || apt_install gcc libc6-dev || fail "a C compiler is needed. Run: sudo apt-get install gcc libc6-dev"
"$VENV_PYTHON" -c 'import pip' 2>/dev/null || make_environment
install_requirements
[ "${CHOLMOD:-yes}" = no ] || install_cholmod
install_seacox
