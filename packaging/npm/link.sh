#!/bin/sh
# Replaces the scripts in bin/ with links to the programs, so that nothing runs in front of a query.
# Only npm runs a command by a link. Other managers write a script that would give the program to sh.
case ${npm_config_user_agent:-} in
    npm/*) ;;
    *) exit 0 ;;
esac
# shellcheck source=packaging/npm/locate.sh
. ./locate.sh
# If they are missing, the scripts stay and say so.
programs=$(locate_programs .) || exit 0
ln -sf "../$programs/strdb" "../$programs/strdbd" bin
