# Redis, MinIO, the scheduler and two workers on one host. See docs/operations.md.
name: fleetrel

x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  user: "10001:10001"

x-image: &image
  image: fleetrel:0.1.0
  pull_policy: never

x-variables: &variables
  FLEETREL_BROKER: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  FLEETREL_LOG_FORMAT: json
  AWS_ENDPOINT_URL: http://minio:9000
  AWS_REGION: us-east-1
  AWS_ACCESS_KEY_ID: fleetrel
  AWS_SECRET_ACCESS_KEY: ${MINIO_PASSWORD:?set it in .env}

x-fleetrel: &fleetrel
  <<: [*confined, *image]
  init: true
  stop_grace_period: 60s
  depends_on:
    redis: { condition: service_healthy }
    minio: { condition: service_healthy }

services:
  # Builds the image, and makes the bucket. A new volume takes its owner from the image's folder, so MinIO needs no root.
  prepare:
    <<: [*confined, *image]
    build: { context: ../.., dockerfile: deploy/Dockerfile }
    restart: "no"
    entrypoint: [mkdir, -p, /var/lib/fleetrel/fleet]
    volumes: ["objects:/var/lib/fleetrel"]

  # It saves nothing: a run's state is in the bucket.
  redis:
    <<: *confined
    image: redis:8-alpine
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    command: [sh, -c, 'exec redis-server --save "" --requirepass "$$REDISCLI_AUTH"']
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s

  minio:
    <<: *confined
    image: ${MINIO_IMAGE:-minio/minio:RELEASE.2025-01-20T14-49-07Z}
    command: [server, /objects]
    environment:
      HOME: /tmp
      MINIO_ROOT_USER: fleetrel
      MINIO_ROOT_PASSWORD: ${MINIO_PASSWORD:?set it in .env}
      MINIO_BROWSER: "off"
      MINIO_UPDATE: "off"
    ports: ["127.0.0.1:9000:9000"]
    volumes: ["objects:/objects"]
    depends_on:
      prepare: { condition: service_completed_successfully }
    healthcheck:
      test: [CMD, mc, ready, local]
      interval: 5s

  scheduler:
    <<: *fleetrel
    command: [schedule, /fleet/fleet.toml]
    environment:
      <<: *variables
      FLEETREL_OUT: s3://fleet/results
      FLEETREL_METRICS_FILE: /var/lib/fleetrel/fleetrel.prom
      FLEETREL_WEBHOOK: ${WEBHOOK:-}
    volumes:
      - ${FLEET_FOLDER:?set it in .env}:/fleet:ro
      - metrics:/var/lib/fleetrel

  worker:
    <<: *fleetrel
    command: [worker, --store, s3://fleet/results, --inputs, /fleet, --inputs, s3://fleet/inputs, --concurrency, "1"]
    environment: *variables
    volumes:
      - ${FLEET_FOLDER:?set it in .env}:/fleet:ro
    deploy:
      replicas: ${WORKERS:-2}

  metrics:
    <<: *confined
    image: prom/node-exporter:v1.8.2
    command: [--collector.disable-defaults, --collector.textfile, --collector.textfile.directory=/metrics]
    ports: ["127.0.0.1:9100:9100"]
    volumes: ["metrics:/metrics:ro"]
    depends_on: [scheduler]

volumes:
  objects:
  metrics:
