#!/bin/bash
# Installs, runs, upgrades, removes and purges a package. For root on a disposable machine.
# Usage: packaging/check-deb.sh target/debian/eewcast_VERSION_ARCH.deb
set -euo pipefail
package=$(realpath "${1:?name the package to check}")
cd "$(dirname "$0")/.."
unit=/lib/systemd/system/eewcast.service
site=/etc/eewcast/site.toml

fail() {
    echo "check-deb: $*" >&2
    exit 1
}

step() {
    printf '\n== %s\n' "$*"
}

clean_up() {
    [ -z "${service:-}" ] || { kill "$service" && wait "$service"; } || true
    dpkg --purge eewcast >/dev/null 2>&1 || true
    rm -rf /etc/eewcast /var/lib/eewcast "$scratch"
    deluser --quiet --system eewcast 2>/dev/null || true
}

owners_files() {
    find /etc/eewcast /var/lib/eewcast -type f -printf '%p %u:%g %m ' -exec sha256sum {} \; | sort
}

# With the default paths, as its own user, and with no network at all.
run_service_briefly() {
    unshare --net setpriv --reuid eewcast --regid eewcast --init-groups --no-new-privs /usr/bin/eewcast run &
    service=$!
    for _ in $(seq 100); do
        status=$(/usr/bin/eewcast status --json 2>/dev/null) || true
        ! grep -q '"running": *true' <<<"$status" || break
        sleep 0.2
    done
    grep -q '"running": *true' <<<"$status" || fail "the service does not answer"
    kill "$service"
    wait "$service"
    service=
}

# What a maintainer script asks of systemd, told to stand-ins in a private /run.
asks_of_systemd() {
    for tool in systemctl deb-systemd-invoke; do
        printf '#!/bin/sh\necho "$*"\n' | install -m 755 /dev/stdin "$scratch/$tool"
    done
    PATH=$scratch:$PATH unshare --mount sh -ec \
        'mount -t tmpfs tmpfs /run; mkdir -p /run/systemd/system; "$@"' sh "/var/lib/dpkg/info/eewcast.$1" "${@:2}"
}

[ "$(id -u)" = 0 ] || fail "run this as root"
if [ -e /usr/bin/eewcast ] || [ -e /etc/eewcast ] || [ -e /var/lib/eewcast ] || getent passwd eewcast >/dev/null; then
    fail "this machine has eewcast or its files, which the check would destroy"
fi
scratch=$(mktemp -d)
trap clean_up EXIT

step "Install"
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$package"
[ "$(id -nG eewcast | xargs -n 1 | sort | xargs)" = "audio dialout eewcast" ] || fail "wrong groups"
[ ! -e $site ] || fail "the package brought a site file"
dpkg-deb --contents "$package" >"$scratch/contents"
for file in man1/eewcast.1.gz man1/eewcast-run.1.gz completions/eewcast _eewcast eewcast.fish \
    LICENSE-MIT LICENSE-APACHE voices/CREDITS.md docs/install.md third-party-licences.gz; do
    grep -q "/$file\$" "$scratch/contents" || fail "the package lacks $file"
done

step "The unit"
# It exits 0 even for a key that it does not know, so any remark counts.
remarks=$(systemd-analyze verify --man=no $unit 2>&1) || fail "$remarks"
! grep eewcast <<<"$remarks" || fail "systemd-analyze has remarks"
systemd-analyze security --offline=true --threshold=25 $unit | tail -n 1

step "The demo, as an ordinary user"
(cd / && runuser -u nobody -- /usr/bin/eewcast demo)

step "A make, readiness and the watchdog, as the service's user"
EEWCAST_BIN=/usr/bin/eewcast EEWCAST_USER=eewcast \
    cargo test --quiet --locked --test e2e notify::systemd_hears | tee "$scratch/test"
grep -q ' 1 passed' "$scratch/test" || fail "the test did not run"

step "An upgrade keeps the site file and the journal, and asks for a restart"
/usr/bin/eewcast init --area 350 --name 検査 --feed wolfx --feed-url ws://127.0.0.1:1 \
    --board modbus --link tcp://127.0.0.1:2 </dev/null >/dev/null
! runuser -u nobody -- test -r $site || fail "anyone can read the site file"
run_service_briefly
before=$(owners_files)
grep -q 'journal.* eewcast:eewcast' <<<"$before" || fail "the service wrote no journal"
dpkg --install "$package"
[ "$(owners_files)" = "$before" ] || fail "the upgrade changed the owner's files"
run_service_briefly
starts=$(/usr/bin/eewcast history --json --kind service | grep -c '"phase": *"started"')
[ "$starts" = 2 ] || fail "the journal has $starts starts, not 2"
[[ $(asks_of_systemd postinst configure 0) = *"try-restart eewcast.service" ]] || fail "no restart"
[[ $(asks_of_systemd prerm upgrade 0) = "" ]] || fail "an upgrade stops the service early"
[[ $(asks_of_systemd prerm remove) = "stop eewcast.service" ]] || fail "removal leaves it running"

step "Removal and purge keep them too"
before=$(owners_files)
dpkg --remove eewcast
dpkg --purge eewcast
[ "$(owners_files)" = "$before" ] || fail "the owner's files were changed"
if [ -e /usr/bin/eewcast ] || [ -e $unit ]; then fail "files were left behind"; fi

step "lintian"
if command -v lintian >/dev/null; then
    lintian --allow-root --fail-on error,warning "$package"
else
    echo "SKIPPED: lintian is not installed"
fi
step "Passed"
