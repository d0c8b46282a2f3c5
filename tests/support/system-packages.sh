#!/bin/sh
# Gets what the tests need beyond Python, where that takes no asking: on Debian, as root.
# Anywhere else it does nothing, and a test that lacks something skips with a line that says how to get it.
set -eu
[ "$(id -u)" = 0 ] && command -v apt-get >/dev/null || exit 0

# Debian has no Redis 6. Without this one, a test uses a stand-in.
[ -d .cache/redis-6 ] || ! command -v micromamba >/dev/null ||
    micromamba create --quiet --yes --prefix "$PWD/.cache/redis-6" --channel conda-forge redis-server=6.2 >/dev/null || true

missing=
for pair in javac:default-jdk-headless mvn:maven npm:npm redis-check-rdb:redis-tools \
    chromium-headless-shell:chromium-headless-shell; do
    command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
command -v initdb >/dev/null || ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || missing="$missing postgresql"
# These are unpacked into .cache rather than installed, which would start their servers.
unpacked="prometheus pgbouncer krb5-kdc krb5-admin-server python3-gssapi python3-decorator"
[ "$(cat .cache/debian/packages 2>/dev/null)" = "$unpacked" ] && unpacked=
[ -z "$unpacked" ] || missing="$missing libc-ares2 libevent-2.1-7 krb5-user libverto-libev1"
[ -n "$missing" ] || exit 0

apt-get update -qq
export DEBIAN_FRONTEND=noninteractive
case $missing in *postgresql*)
    # The package would otherwise create a database and start a server on it.
    mkdir -p /etc/postgresql-common/createcluster.d
    echo 'create_main_cluster = false' >/etc/postgresql-common/createcluster.d/no-main-cluster.conf
esac
apt-get install -qq --no-install-recommends $missing >/dev/null
[ -n "$unpacked" ] || exit 0
mkdir -p .cache/debian
cd .cache/debian
apt-get download -qq $unpacked 2>/dev/null
for package in *.deb; do dpkg-deb --extract "$package" . && rm "$package"; done
echo "$unpacked" >packages
