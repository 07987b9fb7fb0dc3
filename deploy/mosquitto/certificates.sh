#!/bin/sh
# A small certificate authority for the broker, kept in the current folder. It needs OpenSSL.
set -eu
umask 077

usage() {
    cat >&2 <<EOF
usage: $0 authority         once: authority.pem, authority.key and revoked.pem
       $0 broker HOST...    broker.pem and broker.key, for each name or address it is reached by
       $0 client LOGIN      LOGIN.pem and LOGIN.key, for a site's id or _ctc
       $0 revoke FILE.pem   adds that certificate to revoked.pem
EOF
    exit 2
}

fail() {
    echo "$0: $1" >&2
    exit 2
}

# OpenSSL chatters even when all goes well.
quietly() {
    said=$(openssl "$@" 2>&1) || fail "$said"
}

matches() {
    case $1 in *[!A-Za-z0-9_.:-]*) return 1 ;; esac
    printf '%s\n' "$1" | LC_ALL=C grep -Eqx "$2"
}

# NAME, its common name, the days that it lasts, and more options for `openssl req`.
issue() {
    name=$1 subject=$2 days=$3
    shift 3
    if [ -e "$name.pem" ] || [ -e "$name.key" ]; then
        fail "$name.pem or $name.key exists already: move both away first"
    fi
    quietly req -config authority.cnf -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
        -keyout "$name.key" -out "$name.pem" -subj "/CN=$subject" -days "$days" "$@"
    chmod 644 "$name.pem"
    echo "wrote $name.pem and $name.key"
}

# NAME, its common name, its purpose, and more options.
issue_signed() {
    name=$1 subject=$2 purpose=$3
    shift 3
    issue "$name" "$subject" 1825 -CA authority.pem -CAkey authority.key \
        -addext basicConstraints=critical,CA:false -addext keyUsage=critical,digitalSignature \
        -addext "extendedKeyUsage=$purpose" "$@"
}

# The list lasts as long as the authority: once it expired, the broker would refuse everybody.
list_revoked() {
    quietly ca -config authority.cnf -gencrl -crldays 7300 -out revoked.pem
    chmod 644 revoked.pem
}

[ $# -ge 1 ] || usage
action=$1
shift
case $action:$# in authority:0 | broker:[1-9]* | client:1 | revoke:1) ;; *) usage ;; esac
[ "$action" = authority ] || [ -e authority.key ] ||
    fail "there is no authority.key in this folder: go to its folder, or run '$0 authority'"

case $action in
authority)
    printf '%s\n' '[req]' 'distinguished_name = req' '[ca]' 'default_ca = own' '[own]' \
        'certificate = authority.pem' 'private_key = authority.key' 'database = revoked.txt' \
        'unique_subject = no' 'default_md = sha256' >authority.cnf
    issue authority "pn-supervisor authority" 7300 \
        -addext basicConstraints=critical,CA:true,pathlen:0 \
        -addext keyUsage=critical,keyCertSign,cRLSign -addext subjectKeyIdentifier=hash
    : >revoked.txt
    list_revoked
    ;;
broker)
    names=
    for host; do
        if matches "$host" '[0-9.]+|[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*'; then
            names="$names,IP:$host"
        elif matches "$host" '[A-Za-z0-9_.-]+'; then
            names="$names,DNS:$host"
        else
            fail "'$host' is not a name or an address: write it without a port"
        fi
    done
    issue_signed broker "pn-supervisor broker" serverAuth -addext "subjectAltName=${names#,}"
    ;;
client)
    matches "$1" '[a-z0-9_][a-z0-9_-]{0,62}' ||
        fail "'$1' is not a login: use the site's id, exactly as in its file, or _ctc"
    issue_signed "$1" "$1" clientAuth
    ;;
revoke)
    quietly ca -config authority.cnf -revoke "$1"
    list_revoked
    echo "wrote revoked.pem: copy it to the broker, and restart that"
    ;;
esac
