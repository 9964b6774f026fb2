# shellcheck shell=sh
# Prints the folder of this system's programs, relative to the wrapper package in the folder $1.
locate_programs() {
    case $(uname -sm) in
        "Linux x86_64") native=strdb-linux-x64 ;;
        "Linux aarch64") native=strdb-linux-arm64 ;;
        "Darwin x86_64") native=strdb-darwin-x64 ;;
        "Darwin arm64") native=strdb-darwin-arm64 ;;
        *) echo "strdb: there is no package for $(uname -sm)" >&2 && return 2 ;;
    esac
    for folder in "node_modules/$native/bin" "../$native/bin"; do
        if [ -x "$1/$folder/strdb" ]; then
            echo "$folder"
            return
        fi
    done
    echo "strdb: the package $native is missing; install it too" >&2
    return 2
}
