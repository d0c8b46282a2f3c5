#!/bin/sh
# Gets what the tests need beyond Python, where that takes no asking: on Debian, as root.
# Anywhere else it does nothing, and a test that lacks something skips with a line that says how to get it.
set -eu
[ "$(id -u)" = 0 ] && command -v apt-get >/dev/null || exit 0

missing=
for pair in javac:default-jdk-headless mvn:maven chromium:chromium npm:npm redis-check-rdb:redis-tools; do
    command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
command -v initdb >/dev/null || ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || missing="$missing postgresql"
promtool=.cache/prometheus/usr/bin/promtool
[ -z "$missing" ] && [ -x $promtool ] && exit 0

apt-get update -qq
export DEBIAN_FRONTEND=noninteractive
case $missing in *postgresql)
    # The package would otherwise create a database and start a server on it.
    mkdir -p /etc/postgresql-common/createcluster.d
    echo 'create_main_cluster = false' >/etc/postgresql-common/createcluster.d/no-main-cluster.conf
esac
[ -z "$missing" ] || apt-get install -qq --no-install-recommends $missing >/dev/null
if [ ! -x $promtool ]; then
    # Unpacked rather than installed, which would start a Prometheus.
    mkdir -p .cache/prometheus
    (cd .cache/prometheus && apt-get download -qq prometheus 2>/dev/null && dpkg-deb --extract prometheus_*.deb . && rm prometheus_*.deb)
fi
