# A hub on Redis, with its archive in PostgreSQL. In this directory:
#   printf 'REDIS_PASSWORD=%s\nPOSTGRES_PASSWORD=%s\n' $(openssl rand -hex 16) $(openssl rand -hex 16) > .env
#   docker compose up -d
#   docker compose exec signoff signoff open
name: signoff

services:
  signoff:
    build:
      context: ../..
      dockerfile: docs/deploy/Containerfile
    environment:
      SIGNOFF_PUBLIC_URL: ${SIGNOFF_PUBLIC_URL:-http://127.0.0.1:9090}
      SIGNOFF_REDIS: redis://:${REDIS_PASSWORD:?see the top of compose.yaml}@redis:6379
      SIGNOFF_ARCHIVE: postgres://signoff:${POSTGRES_PASSWORD:?see the top of compose.yaml}@postgres/signoff?sslmode=disable
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["signoff:/data"]
    ulimits: {nofile: 65536}
    stop_grace_period: 15s
    restart: unless-stopped
    depends_on:
      redis: {condition: service_healthy}
      postgres: {condition: service_healthy}

  redis:
    image: redis:7
    # A decision is on disk before the hub acknowledges it, and nothing is evicted.
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction, --requirepass, "${REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    healthcheck:
      test: redis-cli ping | grep -q PONG
      interval: 2s
      retries: 30
    volumes: ["redis:/data"]
    restart: unless-stopped

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: signoff
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    healthcheck:
      # By TCP, because the image's first, temporary server listens only on a socket.
      test: pg_isready -h 127.0.0.1 -U signoff
      interval: 2s
      retries: 30
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped

volumes:
  signoff:
  redis:
  postgres:
