# A confirmed commit for FRR, which has none. It runs on the router's host, so that neither a lost
# connection nor a dead client can leave a change half made or stop the revert timer.
#
# Arguments: VERB VTY_SOCKET CONFIG_DIR [CHANGE [CHECKSUM SECONDS]]
# A change is a folder under VTY_SOCKET/orr with the files apply and undo. Beside each, a file
# `.clear` may list neighbours that it names while they are in a listen range. The link `pending`
# points to the change that is not confirmed yet.

verb=$1 sockets=$2 configs=$3 state=$2/orr change=$2/orr/$4
trap '' HUP INT PIPE
umask 077

frr() { vtysh --vty_socket "$sockets" --config_dir "$configs" "$@"; }
fail() { echo "$1" >&2; exit 1; }
abandon() { rm -rf -- "$change"; fail "$1"; }
lock() { exec 9> "$state/lock" && flock 9 || fail "cannot lock $state"; }
is_pending() { [ "$(readlink -- "$state/pending")" = "${change##*/}" ]; }
finish() { rm -f -- "$state/pending"; rm -rf -- "$change"; }

# FRR refuses to name a neighbour while it has a session through a listen range.
run() {
    [ ! -e "$change/$1.clear" ] ||
        frr -n -c "$(sed 's/^/clear bgp /' "$change/$1.clear")" > /dev/null 2>&1
    frr -f "$change/$1" 2>&1
}

# Such a neighbour may call again in between.
run_again() {
    for _ in 1 2 3 4; do
        said=$(run "$1") && return
        case $said in *"dynamic neighbor"*) run "$2" > /dev/null ;; *) break ;; esac
    done
    return 1
}

# vtysh goes on after a rejected line, so this also undoes a change that was only partly made.
undo() { run_again undo apply; finish; }

watchdog() {
    lock && flock -u 9 # the time counts from the end of the commit
    left=$1
    while [ "$left" -gt 0 ] && is_pending; do
        sleep 1
        left=$((left - 1))
    done
    is_pending && flock 9 && is_pending && undo
}

# Puts standard input in place of a file, with that file's owner and mode.
replace() {
    file=$(readlink -m -- "$1")
    [ ! -e "$file" ] || cp -p -- "$file" "$file.orr-new" || return
    cat > "$file.orr-new" && sync -- "$file.orr-new" && mv -f -- "$file.orr-new" "$file"
}

# As `write memory` does, but without needing watchfrr or the user `frr`.
save() {
    name=frr.conf daemon=
    if grep -qs '^no service integrated-vtysh-config' "$configs/vtysh.conf" ||
        { [ ! -e "$configs/frr.conf" ] && [ -e "$configs/bgpd.conf" ]; }; then
        name=bgpd.conf daemon=bgpd
    fi
    frr -c 'show daemons' -c "show running-config $daemon" > "$change/running" || return
    head -n 1 "$change/running" | grep -qw bgpd && grep -q '^end$' "$change/running" || return
    [ ! -e "$configs/$name" ] || cp -p -- "$configs/$name" "$configs/$name.sav" || return
    # The ledger goes first: config that is saved without it could not be handed back.
    [ ! -e "$change/ledger" ] || replace "$configs/orr-ledger.json" < "$change/ledger" || return
    sed '1,/^Current configuration:/d; /^end$/d' "$change/running" | replace "$configs/$name"
}

case $verb in
stage)
    mkdir -p -- "$change"
    ;;
pending)
    [ -e "$state" ] || exit 0
    lock
    readlink -- "$state/pending" || true
    ;;
commit)
    lock
    [ ! -L "$state/pending" ] || abandon "another commit is waiting to be confirmed"
    [ -w "$configs" ] || abandon "cannot write to $configs"
    [ "$(frr -c 'show daemons' -c 'show running-config' | sha256sum)" = "$5  -" ] ||
        abandon "the running config has changed since the candidate was loaded"
    ln -s -- "$4" "$state/pending" || abandon "cannot write to $state"
    (cd / && watchdog "$6") < /dev/null > /dev/null 2>&1 9>&- &
    if ! run_again apply undo; then
        rejection=$said
        undo
        fail "FRR rejected the change: $rejection"
    fi
    ;;
confirm)
    lock
    is_pending || fail "the commit has been undone"
    save || fail "cannot save the config in $configs"
    finish
    ;;
revert)
    lock
    ! is_pending || undo
    ;;
esac
