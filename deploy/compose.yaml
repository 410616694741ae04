# deploy/make-secrets.sh deploy && docker compose --file deploy/compose.yaml up
name: orrery

x-service: &service
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 30s
  depends_on:
    nats: { condition: service_healthy }
    postgres: { condition: service_healthy }
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
    interval: 10s

x-environment: &environment
  ORRERY_HOST: 0.0.0.0
  ORRERY_METRICS_PORT: "9464"

services:
  revision-store:
    <<: *service
    command: [serve, revision-store]
    environment:
      <<: *environment
      ORRERY_NATS_URL: ${ORRERY_NATS_URL:?}
      ORRERY_POSTGRES_URL: ${ORRERY_POSTGRES_URL:?}

  lock-manager:
    <<: *service
    command: [serve, lock-manager]
    environment:
      <<: *environment
      ORRERY_NATS_URL: ${ORRERY_NATS_URL:?}

  security:
    <<: *service
    command: [serve, security]
    environment:
      <<: *environment
      ORRERY_NATS_URL: ${ORRERY_NATS_URL:?}
      ORRERY_POSTGRES_URL: ${ORRERY_POSTGRES_URL:?}

  session:
    <<: *service
    command: [serve, session]
    environment:
      <<: *environment
      ORRERY_NATS_URL: ${ORRERY_NATS_URL:?}
      ORRERY_OPERATOR_TOKEN: ${ORRERY_OPERATOR_TOKEN:?}
      ORRERY_PORT: "7436"
      ORRERY_ALLOW_PLAIN_TEXT: "true" # The port is published on loopback only.
    ports: ["127.0.0.1:7436:7436"]
    tmpfs: [/tmp] # The files of imports and exports pass through it.

  explorer:
    <<: *service
    command: [serve, explorer]
    environment:
      <<: *environment
      ORRERY_EXPLORER_PORT: "7437"
      ORRERY_SERVER_URL: orrery://session:7436
      ORRERY_ALLOW_PLAIN_TEXT: "true" # The port is published on loopback only.
    ports: ["127.0.0.1:7437:7437"]
    tmpfs: [/tmp]

  nats:
    image: nats:2.14-alpine
    command:
      [--config, /etc/nats/nats-accounts.conf, --port, "4222", --jetstream, --store_dir, /data, --http_port, "8222"]
    restart: unless-stopped
    environment:
      NATS_ORRERY_PASSWORD: ${NATS_ORRERY_PASSWORD:?}
      NATS_SUBSCRIBER_PASSWORD: ${NATS_SUBSCRIBER_PASSWORD:?}
    ports: ["127.0.0.1:4222:4222"]
    volumes:
      - ./kubernetes/standalone/nats-accounts.conf:/etc/nats/nats-accounts.conf:ro
      - nats:/data
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz"]
      interval: 2s

  postgres:
    image: postgres:17-alpine
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: orrery
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, orrery]
      interval: 2s
      retries: 30

volumes:
  nats:
  postgres:
