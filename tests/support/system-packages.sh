#!/bin/sh
# Gets what the tests need beyond Python, where that takes no asking: on Debian, as root.
# Anywhere else it does nothing, and a test that lacks something skips with a line that says how to get it.
set -eu
[ "$(id -u)" = 0 ] && command -v apt-get >/dev/null || exit 0

missing=
for pair in javac:default-jdk-headless mvn:maven chromium:chromium npm:npm redis-check-rdb:redis-tools; do
    command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
promtool=.cache/prometheus/usr/bin/promtool
[ -z "$missing" ] && [ -x $promtool ] && exit 0

apt-get update -qq
[ -z "$missing" ] || DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing >/dev/null
if [ ! -x $promtool ]; then
    # Unpacked rather than installed, which would start a Prometheus.
    mkdir -p .cache/prometheus
    (cd .cache/prometheus && apt-get download -qq prometheus 2>/dev/null && dpkg-deb --extract prometheus_*.deb . && rm prometheus_*.deb)
fi
