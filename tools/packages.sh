# Installs what ./run needs, with apt or into the active conda environment. ./run sources this.

# An active environment counts only if it holds GNU Radio, since many shells start in a bare one.
conda_env=
[[ -x ${CONDA_PREFIX:-/nowhere}/bin/gnuradio-config-info ]] && conda_env=$CONDA_PREFIX

debian_packages=(gnuradio gnuradio-dev cmake g++ make
    python3-numpy python3-scipy python3-soundfile python3-matplotlib python3-tqdm
    python3-dateutil python3-sgp4 python3-h5py)
conda_packages=(cxx-compiler cmake make pkg-config libboost-devel gmp
    scipy pysoundfile matplotlib-base tqdm python-dateutil sgp4 h5py)

install_with_apt() {
    if ! command -v apt-get >/dev/null; then
        command -v gnuradio-config-info >/dev/null && command -v cmake >/dev/null && return
        say "this system has no apt. Activate a conda environment that has GNU Radio,"
        say "or install its equivalents of: $*"
        exit 1
    fi
    local installed package missing=() sudo=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package; do
        grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || sudo=(sudo)
    say "installing with ${sudo[*]:+sudo }apt-get, which may take some minutes: ${missing[*]}"
    # One unreachable third-party source must not stop the install.
    "${sudo[@]}" apt-get update -qq >"$build/log" 2>&1 </dev/null || true
    quietly "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Prints the first of conda's package managers that is found.
conda_program() {
    local program
    for program in "${MAMBA_EXE:-}" mamba micromamba "${CONDA_EXE:-}" conda; do
        command -v "$program" && return
    done
    say "neither conda, mamba nor micromamba is on the PATH"
    return 1
}

# Each argument is NAME or NAME=VERSION.
install_with_conda() {
    local package record program missing=()
    for package; do
        [[ $package == *=* ]] && record="${package/=/-}-*" || record="$package-[0-9]*"
        compgen -G "$conda_env/conda-meta/$record.json" >/dev/null || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing into $conda_env, which may take some minutes: ${missing[*]}"
    program=$(conda_program)
    quietly "$program" install -y -p "$conda_env" -c conda-forge --freeze-installed "${missing[@]}"
}

# Installs what the build needs. The arguments are more of Debian's packages, which conda leaves out.
install_packages() {
    if [[ $conda_env ]]; then
        install_with_conda "${conda_packages[@]}" "pybind11=$(gnuradio-config-info --pybind)"
    else
        install_with_apt "${debian_packages[@]}" "$@"
    fi
}

# The build does not need GRC, and conda-forge lacks it for some builds of GNU Radio.
install_grc() {
    install_packages gir1.2-gtk-3.0
    if [[ $conda_env ]]; then install_with_conda gnuradio-grc; fi
}
