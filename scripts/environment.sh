# Sourced by the other scripts: makes the virtual environment $1, with the project and the extras $2 in it.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv="$root/$1"
wanted="$root $2 $(cksum < "$root/pyproject.toml")"

if [ "$(cat "$venv/installed" 2>/dev/null)" != "$wanted" ]; then
    python=""
    for candidate in ${PYTHON:-} python3 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            python=$candidate
            break
        fi
    done
    if [ -z "$python" ]; then
        echo "Python 3.11 or later is needed; set PYTHON to its path." >&2
        exit 2
    fi
    echo "Setting up $1 ..." >&2
    "$python" -m venv "$venv"
    pip=("$venv/bin/python" -m pip)
    # uv takes a quarter of the time, but would pass over an index that pip is set to use.
    if [[ $("${pip[@]}" config list) == *.index-url=* ]] || ! "${pip[@]}" install --quiet uv >&2 ||
        ! "$venv/bin/uv" pip install --quiet --python "$venv" --editable "$root$2" >&2; then
        "${pip[@]}" install --quiet --no-compile --editable "$root$2" >&2
    fi
    # On all cores, where pip would use one. Some packages ship files that are not meant to compile.
    "$venv/bin/python" -m compileall -qq -j 0 -x '/tests?/' "$venv/lib" || true
    echo "$wanted" > "$venv/installed"
fi
export PATH="$venv/bin:$PATH"
