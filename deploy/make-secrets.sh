#!/bin/sh
# Writes fresh secrets to a folder, for the compose file or the standalone overlay: .env, tls.crt and tls.key.
set -eu
cd "${1:?Give the folder: deploy, or deploy/kubernetes/standalone}"

# The letter keeps NATS from reading a password as a number.
secret() { printf 's%s' "$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"; }
postgres=$(secret)
nats=$(secret)

# The database keeps its first password, so an existing file is never replaced.
set -C
umask 077
cat >.env <<END
ORRERY_OPERATOR_TOKEN=$(secret)
ORRERY_POSTGRES_URL=postgres://orrery:$postgres@postgres:5432/orrery
ORRERY_NATS_URL=nats://orrery:$nats@nats:4222
POSTGRES_PASSWORD=$postgres
NATS_ORRERY_PASSWORD=$nats
NATS_SUBSCRIBER_PASSWORD=$(secret)
NATS_ROUTE_PASSWORD=$(secret)
END

# Self-signed, to get started. Clients trust it with ORRERY_CA_FILE.
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 365 -subj /CN=orrery \
  -addext subjectAltName=DNS:orrery,DNS:orrery.orrery,DNS:orrery.orrery.svc,DNS:localhost -out tls.crt -keyout tls.key
