#!/bin/sh
# Runs a command beside a throwaway PostgreSQL server on loopback, whose port it finds in
# GIRTEST_POSTGRES_PORT.
set -eu

bin=$(find /usr/lib/postgresql -maxdepth 2 -name bin | sort -V | tail -n 1)
folder=$(mktemp -d /tmp/girtest-postgres.XXXXXX)
as_owner=""
if [ "$(id -u)" -eq 0 ]; then
  # PostgreSQL refuses to run as root.
  chown postgres "$folder"
  as_owner="runuser -u postgres --"
fi
server() { (cd "$folder" && $as_owner "$bin/$@" -D "$folder/data" >/dev/null); }
trap 'server pg_ctl stop -m immediate || true; rm -rf "$folder"' EXIT

server initdb --auth=trust --username=postgres --encoding=UTF8 --no-locale --no-sync
for port in 54329 54339 54349; do
  if server pg_ctl start -w -l "$folder/log" \
    -o "-c listen_addresses=127.0.0.1 -p $port -k $folder -c fsync=off"; then
    GIRTEST_POSTGRES_PORT=$port "$@"
    exit
  fi
done
cat "$folder/log" >&2
exit 1
