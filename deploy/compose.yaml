# PostgreSQL, a Prefect server, a Dask cluster and `catdfa serve`, on one host:
#
#   export POSTGRES_PASSWORD=$(openssl rand -hex 16) PREFECT_AUTH=admin:$(openssl rand -hex 16)
#   CATDFA_MODEL=/path/to/model/folder docker compose -f deploy/compose.yaml up --build
#
# Keep both secrets: the database remembers its password.
# Whoever reaches a Dask scheduler can run code on it, so no Dask port is published.
name: catdfa

x-catdfa: &catdfa
  image: catdfa:local
  pull_policy: never
  init: true
  restart: unless-stopped

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to letters and digits}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 12
    networks: [database]
    volumes:
      - database:/var/lib/postgresql/data

  prefect:
    <<: *catdfa
    pull_policy: build
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?}@postgres:5432/prefect
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_AUTH:?set PREFECT_AUTH to user:password}
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /home/catdfa/ui
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:4200/api/health")
      interval: 5s
      retries: 36
    depends_on:
      postgres: { condition: service_healthy }
    networks: [database, api]
    ports:
      - 127.0.0.1:4200:4200

  scheduler:
    <<: *catdfa
    command: [dask, scheduler, --port, "8786", --no-dashboard]
    networks: [dask]

  worker:
    <<: *catdfa
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "2", --no-dashboard]
    deploy:
      replicas: 2
    depends_on: [scheduler]
    networks: [dask]
    volumes:
      - runs:/runs

  serve:
    <<: *catdfa
    command:
      - catdfa
      - serve
      - /model
      - --out=/runs
      - --cluster=tcp://scheduler:8786
      - --timezone=${CATDFA_TIMEZONE:-UTC}
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_AUTH:?}
    depends_on:
      prefect: { condition: service_healthy }
      worker: { condition: service_started }
    networks: [api, dask]
    volumes:
      - ${CATDFA_MODEL:?set CATDFA_MODEL to the folder of model.toml}:/model:ro
      - runs:/runs

networks:
  api:
  database: { internal: true }
  dask: { internal: true }

volumes:
  database:
  runs:
