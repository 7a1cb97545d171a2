#!/usr/bin/env bash
# The image's health check. It asks the kernel where the server listens, connects, hangs up, and
# waits for the server to do the same. So it needs no port, password or certificate.
set -euo pipefail

fail() {
  echo "$1"
  exit 1
}

pid=$(pidof -s spillway-server redis-server spillway-memory redis-sentinel) || fail "no server is running"

# In a container even root sees only the sockets of its own processes.
as_owner=()
read -r user group < <(stat -c '%u %g' "/proc/$pid")
if ((EUID != user)); then as_owner=(setpriv --reuid "$user" --regid "$group" --clear-groups); fi

# The listener with the lowest descriptor is for clients; that for metrics is opened later.
read -r _ kind address < <(
  "${as_owner[@]}" ss --no-header --listening --numeric --processes --tcp --unix |
    sed -nE "s/^(\S+) +(\S+ +){3}(\S+) .*pid=$pid,fd=([0-9]+).*/\4 \1 \3/p" | sort -n
) || fail "the server is not listening"

# A memory node would log each attempt.
if [[ $(<"/proc/$pid/comm") == spillway-memory ]]; then exit 0; fi

# Any request would be logged as a failed handshake on a TLS port. Bash cannot close half a socket,
# and every Debian has this much of Perl.
"${as_owner[@]}" perl -MIO::Socket::IP -MIO::Socket::UNIX - "$kind" "$address" <<'END' || exit 1
my ($kind, $address) = @ARGV;
$SIG{ALRM} = sub { die "no reaction from $address within 5 seconds\n" };
alarm 5;
my $socket = ($kind eq "tcp" ? "IO::Socket::IP" : "IO::Socket::UNIX")->new($address)
  or die "could not connect to $address: $!\n";
shutdown $socket, 1;
sysread $socket, my $byte, 1;
END

# The server answers LOADING for as long as it has a thread of this name.
if grep -qsx importing "/proc/$pid"/task/*/comm; then fail "the server is importing its data"; fi
